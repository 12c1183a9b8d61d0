// Complex numbers of 320 bits with an unbounded exponent: (re + i im) * 2^e. Near zero drift a
// closed form is nearly 0/0, and for a large battery it overflows, so doubles would not do.
const BITS = 320;
const size = (z) => 4 * ((z.re < 0n ? -z.re : z.re) | (z.im < 0n ? -z.im : z.im)).toString(16).length;
const isZero = (z) => !z.re && !z.im;

function make(re, im, e) {
  const excess = size({ re, im }) - BITS;
  return { re: re >> BigInt(excess), im: im >> BigInt(excess), e: e + excess };
}

function add(x, y) {
  if (isZero(x) || isZero(y)) return isZero(x) ? y : x;
  if (x.e < y.e) [x, y] = [y, x];
  if (x.e - y.e > 2 * BITS) return x;
  const shift = BigInt(x.e - y.e);
  return make((x.re << shift) + y.re, (x.im << shift) + y.im, y.e);
}

function invert(z) {
  const norm = z.re * z.re + z.im * z.im, shift = BigInt(3 * BITS);
  return make((z.re << shift) / norm, (-z.im << shift) / norm, -z.e - 3 * BITS);
}

const times = (x, y) => make(x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re, x.e + y.e);
const minus = (z) => ({ re: -z.re, im: -z.im, e: z.e });
const ratio = (p, q) => make((p << BigInt(4 * BITS)) / q, 0n, -4 * BITS);
const sum = (...terms) => terms.reduce(add);
const product = (...factors) => factors.reduce(times);
const ONE = ratio(1n, 1n), I = make(0n, 1n, 0);

function power(z, n) {
  if (n < 0) return invert(power(z, -n));
  return n ? times(z, power(z, n - 1)) : ONE;
}

function exp(z) {
  if (isZero(z)) return ONE;
  const halvings = Math.max(z.e + BITS + 16, 0), small = { ...z, e: z.e - halvings };
  let total = ONE;
  for (let k = 18n; k > 0n; k--) total = add(ONE, times(total, make(small.re / k, small.im / k, small.e)));
  for (let k = 0; k < halvings; k++) total = times(total, total);
  return total;
}

// Of a number that is real but for rounding.
function sqrt(z) {
  if (z.re < 0n) return times(I, sqrt(minus(z)));
  const shift = BITS + (z.e & 1), square = z.re << BigInt(shift);
  let guess = 1n << BigInt(BITS + 1);
  for (let next; square && (next = (guess + square / guess) >> 1n) < guess; ) guess = next;
  return make(square ? guess : 0n, 0n, (z.e - shift) / 2);
}

const toNumber = (z, part = "re") => Number(z[part]) * 2 ** -BITS * 2 ** (z.e + BITS);
const toLog10 = (z) => Math.log10(Number(z.re)) + z.e * Math.log10(2);

// Root k of c[0] + c[1] z + ... + z^n, by real and then imaginary part. Durand and Kerner's method.
const knownRoots = new Map();
function root(k, c) {
  const key = c.map((z) => `${z.re},${z.e}`).join();
  if (!knownRoots.has(key)) {
    const roots = c.map((_, j) => power(add(ratio(2n, 5n), times(I, ratio(9n, 10n))), j));
    for (let pass = 0, moving = true; moving && pass < 600; pass++) {
      moving = false;
      roots.forEach((z, j) => {
        const value = c.reduceRight((total, next) => add(times(total, z), next), ONE);
        const gaps = roots.map((other, m) => (m === j ? ONE : add(z, minus(other))));
        const step = times(value, invert(product(...gaps)));
        moving ||= !isZero(step) && step.e > z.e - BITS + 80;
        roots[j] = add(z, minus(step));
      });
    }
    const real = (z) => Number(toNumber(z).toPrecision(12));
    roots.sort((x, y) => real(x) - real(y) || toNumber(x, "im") - toNumber(y, "im"));
    knownRoots.set(key, roots);
  }
  return knownRoots.get(key)[k - 1];
}

// n linear equations, as rows with their right sides last. The pivot is the largest entry left.
function solve(n, entries) {
  const rows = Array.from({ length: n }, (_, i) => entries.slice(i * (n + 1), (i + 1) * (n + 1)));
  const columns = new Set(rows.keys()), done = [], found = { [n]: minus(ONE) };
  while (rows.length) {
    const places = rows.flatMap((row, i) => [...columns].map((j) => [i, j, isZero(row[j]) ? -Infinity : row[j].e]));
    const [i, j] = places.reduce((best, place) => (place[2] > best[2] ? place : best));
    const [row] = rows.splice(i, 1), inverse = invert(row[j]);
    columns.delete(j);
    const scaled = [...columns, n].map((k) => [k, minus(times(row[k], inverse))]);
    for (const other of rows) for (const [k, value] of scaled) other[k] = add(other[k], times(other[j], value));
    done.unshift([j, scaled]);
  }
  for (const [j, scaled] of done) found[j] = sum(...scaled.map(([k, value]) => times(value, found[k])));
  return found;
}
