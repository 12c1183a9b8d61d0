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

// Lines are [class, points]. With `isLog` the heights are decimal exponents.
function plot(id, lines, width, [low, high], isLog) {
  const x = (value) => 62 + (400 * value) / width;
  const y = (value) => 230 - (220 * (value - low)) / (high - low);
  const gap = isLog ? Math.ceil((high - low) / 5) : 0.25;
  let svg = `<clipPath id="in-${id}"><rect x="55" y="4" width="420" height="232"/></clipPath>`;
  for (let value = high; value >= low; value -= gap) {
    const label = isLog && value ? `1e${value}` : isLog ? 1 : value;
    svg += `<path class="grid" d="M62 ${y(value)}H462"/><text x="56" y="${y(value) + 4}" text-anchor="end">${label}</text>`;
  }
  for (let k = 0; k <= 4; k++) {
    svg += `<text x="${x((k * width) / 4)}" y="250" text-anchor="middle">${+((k * width) / 4).toFixed(3)}</text>`;
  }
  for (const [kind, points] of lines) {
    const shown = points.filter((point) => Number.isFinite(point[1]));
    svg += `<polyline class="${kind}" clip-path="url(#in-${id})" points="${shown.map((p) => [x(p[0]), y(p[1])]).join(" ")}"/>`;
  }
  fill(id, svg);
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
  plot("curve", lines, widest, [Math.floor(lowest), 0], true);

  const below = grid(capacity).map((x) => [x, toNumber(at(formulas.below, capacity, x))]);
  plot("charge", [["exact", [[0, 0], ...below, [capacity, 1]]]], capacity, [0, 1], false);
  fill("lolp", written(lolp));
  fill("drift", sign ? +drift.toPrecision(8) : 0);
  fill("guide", guide);
  fill("empty", below[0][1].toPrecision(4));
  fill("full", Math.max(1 - below.at(-1)[1], 0).toPrecision(4));
}

document.addEventListener("input", redraw);
if (sliders.length) redraw();
