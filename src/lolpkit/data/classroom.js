// Redraw when a slider moves. The last slider is the capacity.
const sliders = [...document.querySelectorAll("input")];
const fill = (id, text) => (document.getElementById(id).innerHTML = text);

// Each value is moved by a different part in 10^30, so that no formula is ever exactly 0/0.
function exactly(value, k = 0) {
  const nudge = 10n ** 30n + 7n ** BigInt(k);
  return ratio(BigInt(Math.round(value * 1e9)) * nudge, 10n ** 39n);
}

function written(z) {
  if (isZero(z)) return "0";
  if (z.re < 0n) return "-" + written(minus(z));
  const log = toLog10(z), decade = Math.floor(log);
  return log > -300 ? String(+toNumber(z).toPrecision(8)) : `${(10 ** (log - decade)).toFixed(6)}e${decade}`;
}

// Lines are [class, points], and bands are [from, to]. With `isLog` the heights are decimal exponents.
function plot(id, [across, up], lines, width, [low, high], { isLog = false, bands = [] } = {}) {
  const box = document.getElementById(id).viewBox.baseVal;
  const [left, right, top, bottom] = [76, box.width - 18, 10, box.height - 50];
  const x = (value) => left + ((right - left) * value) / width;
  const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);
  const short = (value) => +value.toPrecision(4);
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
    svg += `<text x="${x((k * width) / 4)}" y="${bottom + 20}" text-anchor="middle">${short((k * width) / 4)}</text>`;
  }
  svg += `<text class="axis" x="${x(width / 2)}" y="${bottom + 42}">${across}</text>`;
  svg += `<text class="axis" transform="translate(14 ${(top + bottom) / 2}) rotate(-90)">${up}</text>`;
  for (const [kind, points] of lines) {
    const shown = points.filter((point) => Number.isFinite(point[1]));
    svg += `<polyline class="${kind}" clip-path="url(#in-${id})" points="${shown.map((p) => [x(p[0]), y(p[1])]).join(" ")}"/>`;
  }
  fill(id, svg);
}

// The same random numbers serve every setting, so that the path bends as a slider moves.
let seed = 1, horizon;
const STAYS = 40, MOST_JUMPS = 20000;

function drawPath(generator, rates, capacity) {
  let last = seed * 1234567 % 2147483647;
  const random = () => (last = (last * 48271) % 2147483647) / 2147483647;
  const leaving = generator.map((row, i) => -row[i]);
  horizon ??= +((STAYS * rates.length) / (leaving.reduce((x, y) => x + y) || 1)).toPrecision(1);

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
  const lines = [["exact", points], ...outages.map((span) => ["lost", span.map((t) => [t, 0])])];
  plot("path", ["time", "charge"], lines, time, [0, capacity], { bands });
  fill("lost", (outages.reduce((total, [from, to]) => total + to - from, 0) / time).toPrecision(3));
}

function redraw() {
  sliders.forEach((slider) => (slider.nextElementSibling.value = slider.value));
  const values = sliders.map((slider) => Number(slider.value));
  const capacity = values.pop(), widest = Number(sliders.at(-1).max);
  const at = (formula, B = capacity, x = 0) => formula(...values.map(exactly), exactly(B), exactly(x));
  const broken = conditions.find(([formula]) => toNumber(at(formula)) < 1e-20);
  document.getElementById("figures").hidden = Boolean(broken);
  fill("problem", broken ? `These values are outside the model: ${broken[1]}.` : "");
  if (broken) return;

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
  plot("charge", ["charge", "share of time at or below it"], steps, capacity, [0, 1]);
  const numbers = (list) => list.map((z) => toNumber(z));
  drawPath(at(formulas.generator).map(numbers), numbers(at(formulas.rates)), capacity);
  fill("lolp", written(lolp));
  fill("drift", sign ? +drift.toPrecision(8) : 0);
  fill("guide", guide);
  fill("empty", below[0][1].toPrecision(4));
  fill("full", Math.max(1 - below.at(-1)[1], 0).toPrecision(4));
}

document.addEventListener("input", redraw);
document.getElementById("again").addEventListener("click", () => (seed++, redraw()));
if (sliders.length) redraw();
