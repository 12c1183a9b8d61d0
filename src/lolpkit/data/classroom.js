// Draw the plots and write the results, for the values of the sliders.
const fill = (id, text) => (document.getElementById(id).innerHTML = text);

// Each value is moved by a different part in 10^30, so that no formula is ever exactly 0/0.
function exactly(value, k = 0) {
  const nudge = 10n ** 30n + 7n ** BigInt(k);
  return ratio(BigInt(Math.round(value * 1e9)) * nudge, 10n ** 39n);
}

// Return a number of any size as text, to so many significant digits.
function written(z, digits = 4) {
  if (isZero(z)) return "0";
  if (z.re < 0n) return "-" + written(minus(z), digits);
  const log = toLog10(z), decade = Math.floor(log);
  if (decade >= -4) return String(+toNumber(z).toPrecision(digits));
  const [front, carry] = (10 ** (log - decade)).toExponential(digits - 1).split("e");
  return `${front}e${decade + Number(carry)}`;
}

// Lines are [class, points], and bands are [from, to]. With `isLog` the heights are decimal exponents.
function plot(id, [across, up], lines, width, [low, high], { isLog = false, bands = [] } = {}) {
  // One unit of the drawing is one pixel, so that its text has the same size on every screen.
  const box = document.getElementById(id).getBoundingClientRect();
  const [left, right, top, bottom] = [72, box.width - 18, 10, box.height - 42];
  const x = (value) => left + ((right - left) * value) / width;
  const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);
  const short = (value) => +value.toPrecision(3);
  let svg = `<clipPath id="in-${id}"><rect x="${left - 6}" y="${top - 6}" width="${right - left + 12}" height="${bottom - top + 12}"/></clipPath>`;
  for (const [from, to] of bands) {
    svg += `<rect class="deficit" x="${x(from)}" y="${top}" width="${x(to) - x(from)}" height="${bottom - top}"/>`;
  }
  const gap = isLog ? Math.ceil((high - low) / 5) : (high - low) / 4;
  for (let k = 0, value = high; value >= low; value = high - ++k * gap) {
    const label = !isLog ? short(value) : value ? `1e${value}` : 1;
    svg += `<path class="grid" d="M${left} ${y(value)}H${right}"/><text x="${left - 6}" y="${y(value) + 4}" text-anchor="end">${label}</text>`;
  }
  for (let k = 0; k <= 4; k++) {
    svg += `<text x="${x((k * width) / 4)}" y="${bottom + 18}" text-anchor="middle">${short((k * width) / 4)}</text>`;
  }
  svg += `<text class="axis" x="${x(width / 2)}" y="${bottom + 36}">${across}</text>`;
  svg += `<text class="axis" transform="translate(14 ${(top + bottom) / 2}) rotate(-90)">${up}</text>`;
  for (const [kind, points] of lines) {
    const shown = points.filter((point) => Number.isFinite(point[1]));
    svg += `<polyline class="${kind}" clip-path="url(#in-${id})" points="${shown.map((p) => [x(p[0]), y(p[1])]).join(" ")}"/>`;
  }
  fill(id, svg);
}

const STAYS = 30, MOST_JUMPS = 20000;

// Return the value of a formula. The last of the values is the capacity.
function evaluate(formula, values, B = values.at(-1), x = 0) {
  return formula(...values.slice(0, -1).map(exactly), exactly(B), exactly(x));
}

// Return a length of time in which the chain makes a few dozen jumps.
function duration(values) {
  const leaving = evaluate(formulas.generator, values).map((row, i) => -toNumber(row[i]));
  return +((STAYS * leaving.length) / (leaving.reduce((x, y) => x + y) || 1)).toPrecision(1);
}

// Return one run. The same random numbers serve every setting, so that the path bends as a slider moves.
function run(values, seed, horizon) {
  const numbers = (list) => list.map((z) => toNumber(z)), capacity = values.at(-1);
  const generator = evaluate(formulas.generator, values).map(numbers), rates = numbers(evaluate(formulas.rates, values));
  let last = seed * 1234567 % 2147483647;
  const random = () => (last = (last * 48271) % 2147483647) / 2147483647;
  const leaving = generator.map((row, i) => -row[i]);

  let [time, charge, state] = [0, capacity / 2, 0];
  const points = [[time, charge]], bands = [], outages = [];
  while (time < horizon && points.length < 2 * MOST_JUMPS) {
    const rate = rates[state], end = Math.min(time - Math.log(random()) / Math.abs(leaving[state]), horizon);
    const stops = rate ? Math.min(time + ((rate > 0 ? capacity : 0) - charge) / rate, end) : end;
    charge = Math.min(Math.max(charge + rate * (end - time), 0), capacity);
    points.push([stops, charge], [end, charge]);
    if (rate < 0) bands.push([time, end]);
    if (rate < 0 && stops < end) outages.push([stops, end]);
    let rest = random() * leaving[state];
    const from = state;
    generator[from].forEach((jump, j) => {
      if (j !== from && jump > 0 && rest > 0) [state, rest] = [j, rest - jump];
    });
    time = end;
  }
  return { points, bands, outages, time };
}

function drawPath({ points, bands, outages, time }, capacity) {
  const lines = [["exact", points], ...outages.map((span) => ["lost", span.map((t) => [t, 0])])];
  plot("path", ["time", "charge"], lines, time, [0, capacity], { bands });
  const share = +(outages.reduce((total, [from, to]) => total + to - from, 0) / time).toPrecision(3);
  fill("lost", share ? `here takes ${share} of the time` : "does not occur in this run");
}

// Draw everything. `widest` is the largest capacity, and `horizon` is the length of the sample path.
function draw(values, widest, seed, horizon) {
  const capacity = values.at(-1), at = (formula, B, x) => evaluate(formula, values, B, x);
  const drift = toNumber(at(formulas.drift)), sign = Math.abs(drift) < 1e-20 ? 0 : Math.sign(drift);
  const grid = (top) => Array.from({ length: 41 }, (_, k) => top * (k / 40) ** 1.5);
  const curve = grid(widest).map((B) => [B, toLog10(at(formulas.lolp, B))]);
  const lines = [["exact", curve]], lolp = at(formulas.lolp);
  let guide = sign ? "" : "At zero drift it falls like one over the capacity.";
  if (sign > 0 && formulas.prefactor) {
    const [rate, start] = [at(formulas.decay_rate), at(formulas.prefactor)];
    lines.push(["guide", [0, widest].map((B) => [B, toLog10(start) - (toNumber(rate) * B) / Math.LN10])]);
    guide = `Dashed: the asymptote, with decay rate ${written(rate)} and prefactor ${written(start)}.`;
  } else if (sign < 0 && formulas.floor) {
    lines.push(["guide", [0, widest].map((B) => [B, toLog10(at(formulas.floor))])]);
    guide = `Dashed: the floor, ${written(at(formulas.floor))}.`;
  }
  lines.push(["mark", [0, 1e-9].map((step) => [capacity + step, toLog10(lolp)])]);
  const lowest = Math.min(-1, ...curve.map((point) => point[1]).filter(Number.isFinite));
  plot("curve", ["battery capacity", "LOLP"], lines, widest, [Math.floor(lowest), 0], { isLog: true });

  const below = grid(capacity).map((x) => [x, toNumber(at(formulas.below, capacity, x))]);
  const steps = [["exact", [[0, 0], ...below, [capacity, 1]]]];
  plot("charge", ["charge", "share of time"], steps, capacity, [0, 1]);
  drawPath(run(values, seed, horizon), capacity);
  fill("lolp", written(lolp));
  document.getElementById("lolp").title = written(lolp, 8);
  fill("drift", sign ? +drift.toPrecision(4) : 0);
  fill("guide", guide);
  fill("empty", written(at(formulas.below)));
  fill("full", Math.max(1 - below.at(-1)[1], 0).toPrecision(4));
}
