// Keep the sliders within the model, and keep the address and the plots in step with them.
const sliders = [...document.querySelectorAll("input")];
const settings = () => sliders.map((slider) => Number(slider.value));
const broken = (values) => conditions.find(([formula]) => !(formula(values) > 1e-12));
const defaults = settings(), horizon = duration(defaults), SEED = "sample-path", MOST_STOPS = 600;
// The page opens with a run that has an outage, if one of the first few has.
const firstSeed = Array.from({ length: 20 }, (_, k) => k + 1).find((k) => run(defaults, k, horizon).outages.length) ?? 1;
let accepted = defaults, seed = firstSeed, pending;

// Return the positions of slider k, nearest to `value` first. A very fine slider is thinned.
function stops(k, value) {
  const [min, max, step] = ["min", "max", "step"].map((key) => Number(sliders[k][key]));
  const count = Math.round((max - min) / step), stride = Math.ceil(count / MOST_STOPS);
  const all = Array.from({ length: Math.floor(count / stride) + 1 }, (_, i) => +(min + i * stride * step).toFixed(10));
  return [value, ...all.sort((x, y) => Math.abs(x - value) - Math.abs(y - value))];
}

// Return values within the model, in which slider k is as near as it can be to where it was put.
// One other slider may give way.
function allowed(values, k) {
  const choices = values.map((value, j) => stops(j, value));
  for (const value of choices[k]) {
    const trial = values.with(k, value);
    if (!broken(trial)) return trial;
    for (const j of values.keys()) {
      const found = j === k ? undefined : choices[j].find((other) => !broken(trial.with(j, other)));
      if (found !== undefined) return trial.with(j, found);
    }
  }
  return accepted;
}

function show(values, remark = "") {
  sliders.forEach((slider, k) => {
    slider.value = values[k];
    slider.nextElementSibling.value = slider.value;
  });
  accepted = settings();
  fill("problem", remark);
  draw(accepted, Number(sliders.at(-1).max), seed, horizon);
}

function writeAddress() {
  const pairs = [...sliders.map((slider) => [slider.name, slider.value]), [SEED, seed]];
  history.replaceState(null, "", `#${new URLSearchParams(pairs)}`);
}

function readAddress() {
  clearTimeout(pending);
  const given = new URLSearchParams(location.hash.slice(1));
  const changes = [];
  // `set` takes the value that is asked for, and returns the nearest that the page allows.
  const read = (name, usual, set) => {
    const asked = given.has(name) ? Number(given.get(name).trim() || NaN) : usual;
    const value = set(Number.isFinite(asked) ? asked : usual);
    if (!Number.isFinite(asked)) changes.push(`${name} is not a number, so it is ${value}`);
    else if (given.has(name) && value !== asked) changes.push(`${name} is set to ${value}, the nearest that the page allows`);
    given.delete(name);
  };
  sliders.forEach((slider, k) => read(slider.name, defaults[k], (value) => ((slider.value = value), Number(slider.value))));
  read(SEED, firstSeed, (value) => (seed = Math.min(Math.max(Math.round(value), 1), 1e6)));
  if ([...given].length) changes.push("a name that no slider has is ignored");
  const fault = broken(settings());
  if (fault) show(defaults, `The values in the address were not used: ${fault[1]}.`);
  else show(settings(), changes.length ? `The address was not used as it stands: ${changes.join("; ")}.` : "");
}

// A fraction or a matrix cannot wrap, so one that is wider than the screen is made smaller.
function fitFormulas() {
  const formulas = [...document.querySelectorAll(".equation math")];
  formulas.forEach((math) => (math.style.fontSize = ""));
  const scales = formulas.map((math) => math.parentNode.clientWidth / math.getBoundingClientRect().width);
  formulas.forEach((math, k) => scales[k] < 1 && (math.style.fontSize = `${Math.max(97 * scales[k], 60)}%`));
}

document.addEventListener("input", ({ target }) => {
  const values = settings(), fault = broken(values);
  if (fault) show(allowed(values, sliders.indexOf(target)), `The sliders stay within the model: ${fault[1]}.`);
  else show(values);
  // Browsers limit how often an address may change, so during a drag it waits for a pause.
  clearTimeout(pending);
  pending = setTimeout(writeAddress, 200);
});
document.addEventListener("change", writeAddress);
document.getElementById("again").addEventListener("click", () => (seed++, show(accepted), writeAddress()));
addEventListener("hashchange", readAddress);
addEventListener("pageshow", readAddress);
addEventListener("resize", () => (fitFormulas(), show(accepted, document.getElementById("problem").innerHTML)));
document.getElementById("figures").hidden = false;
fitFormulas();
readAddress();
