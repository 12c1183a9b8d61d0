"""The classroom page in a browser, and the LaTeX in a compiler."""

import html
import json
import math
import re
import subprocess

import pytest
from support import browse, program

import lolpkit as lk
from lolpkit.symbolic import derive, on_off_sources, two_state

DRIVER = """<script>
const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
const height = (element) => element.getBoundingClientRect().height;
const page = {
  labels: all("label small", (x) => x.textContent),
  axes: all(".axis", (x) => x.textContent),
  prose: document.querySelector("ol").textContent,
  brackets: all(".matrix", (x) => [
    getComputedStyle(x).borderLeftWidth, height(x) >= height(x.firstChild),
  ]),
};
const seen = %s.map((values) => {
  for (const [name, value] of Object.entries(values)) {
    const slider = document.querySelector(`input[name=${name}]`);
    slider.value = value;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
  }
  const ids = ["lolp", "guide", "empty", "full", "problem", "lost"];
  const texts = Object.fromEntries(ids.map((id) => [id, document.getElementById(id).textContent]));
  return { ...texts, path: document.querySelector("#path .exact").getAttribute("points") };
});
seen[0].page = page;
document.title = JSON.stringify(seen);
</script>"""


def shown(forms, settings, folder):
    page = folder / "page.html"
    page.write_text(forms.html() + DRIVER % json.dumps(settings), encoding="utf-8")
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", browse(page))[1]))


def cycle(n):
    return [[{i: "-a", (i + 1) % n: "a"}.get(j, 0) for j in range(n)] for i in range(n)]


@pytest.mark.browser
def test_the_sliders_show_what_the_solver_finds(tmp_path):
    settings = [{"a": 1, "b": 1, "d": 1, "g": g, "B": 4} for g in (3, 2.05, 2, 1.95, 1.5)]
    settings += [{"a": 6, "b": 0.05, "d": 0.05, "g": 6, "B": 20}, {"g": 1, "d": 2}]
    *views, huge, outside = shown(two_state(), settings, tmp_path)
    for values, view in zip(settings, views, strict=False):
        model = lk.two_state(1, 1, str(values["g"]), 1)
        assert float(view["lolp"]) == pytest.approx(lk.lolp(model, 4), rel=1e-7)
        assert float(view["full"]) == pytest.approx(lk.solve(model, 4).full.sum(), rel=1e-3)
    assert "decay rate 0.5 and prefactor 0.25" in views[0]["guide"]
    assert "zero drift" in views[2]["guide"] and "floor, 0.25" in views[4]["guide"]
    digits, decade = huge["lolp"].split("e")
    truth = lk.log_lolp(lk.two_state(6, "0.05", 6, "0.05"), 20)
    assert math.log(float(digits)) + int(decade) * math.log(10) == pytest.approx(truth, abs=1e-5)
    assert "g − d must be positive" in outside["problem"]


@pytest.mark.browser
def test_a_page_of_four_sources_explains_itself(tmp_path):
    plant = {"a": 1, "b": 1, "g": 2, "d": 3, "B": 5}
    settings = [plant, {"B": 0.1}, {"B": 5}, {"a": 0.05, "b": 6}, {"a": 3, "b": 5}]
    first, small, again, starved, balanced = shown(on_off_sources(4, 2), settings, tmp_path)
    for view, (a, b) in ((first, (1, 1)), (balanced, (3, 5))):
        truth = lk.lolp(lk.on_off_sources(4, a, b, 2, 3), 5)
        assert float(view["lolp"]) == pytest.approx(truth, rel=1e-7)

    assert first["path"] == again["path"] != small["path"]
    assert float(first["lost"]) < float(small["lost"]) < float(starved["lost"])
    page = first["page"]
    assert [label.split()[-1] for label in page["labels"]] == [
        "on",
        "off",
        "demand",
        "on",
        "capacity",
    ]
    assert {"time", "charge", "battery capacity", "LOLP"} < set(page["axes"])
    assert "F0(B)" in page["prose"] and "_" not in page["prose"]
    assert page["brackets"] == [["1px", True]]


@pytest.mark.browser
def test_a_page_with_complex_roots(tmp_path):
    forms = derive(cycle(4), ["-d", -2, 1, 4])
    views = shown(forms, [{"a": 1, "d": d, "B": 3} for d in (1, 3, 5)], tmp_path)
    generator = [[{"a": 1, "-a": -1, 0: 0}[x] for x in row] for row in cycle(4)]
    for d, view in zip((1, 3, 5), views, strict=True):
        truth = lk.lolp(lk.FluidModel(generator, [-d, -2, 1, 4]), 3)
        assert float(view["lolp"]) == pytest.approx(truth, rel=1e-7)


def test_the_command_writes_one_file_that_needs_no_other(cli, tmp_path):
    assert cli("derive -o page.html").code == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<math" in page and not re.search(r"\b(src|href)=|https?:", page)


DERIVATIONS = {
    "greek": lambda: derive([["-α", "α"], ["β_1", "-β_1"]], ["-d", "g - d"]).derivation,
    "cycle": lambda: derive(cycle(3), ["-d", "u", "v"]).derivation,
    "dense": lambda: (
        derive(
            [["-a-b", "a", "b"], ["c", "-c-e", "e"], ["f", "h", "-f-h"]], ["-d", "u", "v"]
        ).derivation
    ),
    "sources": lambda: on_off_sources(10, deficit=4).derivation,
    "leak": lk.symbolic.two_state_leak,
    "backup": lk.symbolic.two_state_backup,
}


@pytest.mark.parametrize("build", DERIVATIONS.values(), ids=DERIVATIONS)
def test_latex_compiles_and_fits(build, tmp_path):
    body = build().latex()
    source = (
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "a.tex").write_text(source, encoding="utf-8")
    command = [program("pdflatex"), "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout
