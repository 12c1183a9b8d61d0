"""The classroom page in a browser."""

import functools
import html
import json
import math
import re
from decimal import Decimal
from fractions import Fraction

import pytest
from support import browse

import lolpkit as lk
from lolpkit.symbolic import derive, on_off_sources, two_state

DRIVER = """<script>
const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
const height = (element) => element.getBoundingClientRect().height;
const page = {
  labels: all("label small", (x) => x.textContent),
  chain: all("#chain text", (x) => x.textContent),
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
  texts.digits = document.getElementById("lolp").title;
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
        assert float(view["digits"]) == pytest.approx(lk.lolp(model, 4), rel=1e-7)
        assert float(view["full"]) == pytest.approx(lk.solve(model, 4).full.sum(), rel=1e-3)
    assert views[0]["page"]["brackets"] == [["1px", True]] * 4
    assert "decay rate 0.5 and prefactor 0.25" in views[0]["guide"]
    assert "zero drift" in views[2]["guide"] and "floor, 0.25" in views[4]["guide"]
    digits, decade = huge["digits"].split("e")
    truth = lk.log_lolp(lk.two_state(6, "0.05", 6, "0.05"), 20)
    assert math.log(float(digits)) + int(decade) * math.log(10) == pytest.approx(truth, abs=1e-5)
    assert views[0]["lolp"] == f"{lk.lolp(lk.two_state(1, 1, 3, 1), 4):.4g}"
    assert re.fullmatch(r"\d\.\d{3}e-\d+", huge["lolp"])
    assert "g − d must be positive" in outside["problem"]


@pytest.mark.browser
def test_a_page_of_four_sources_explains_itself(tmp_path):
    plant = {"a": 1, "b": 1, "g": 2, "d": 3, "B": 5}
    settings = [plant, {"B": 0.1}, {"B": 5}, {"a": 0.05, "b": 6}, {"a": 3, "b": 5}]
    first, small, again, starved, balanced = shown(on_off_sources(4, 2), settings, tmp_path)
    for view, (a, b) in ((first, (1, 1)), (balanced, (3, 5))):
        truth = lk.lolp(lk.on_off_sources(4, a, b, 2, 3), 5)
        assert float(view["digits"]) == pytest.approx(truth, rel=1e-7)

    assert first["path"] == again["path"] != small["path"]
    shares = [re.search(r"takes (\S+)|$", view["lost"])[1] or 0 for view in (first, small, starved)]
    assert float(shares[0]) < float(shares[1]) < float(shares[2])
    page = first["page"]
    assert [label.split()[-1] for label in page["labels"]] == [
        "on",
        "off",
        "demand",
        "on",
        "capacity",
    ]
    assert {"time", "charge", "battery capacity", "LOLP"} < set(page["axes"])
    assert page["chain"][:4] == ["state 0", "−d", "state 1", "g − d"]
    assert page["chain"][10:] == ["4·a", "b", "3·a", "2·b", "2·a", "3·b", "a", "4·b"]
    assert "F0(B)" in page["prose"] and "_" not in page["prose"]


@pytest.mark.browser
def test_a_page_with_complex_roots(tmp_path):
    forms = derive(cycle(4), ["-d", -2, 1, 4])
    views = shown(forms, [{"a": 1, "d": d, "B": 3} for d in (1, 3, 5)], tmp_path)
    generator = [[{"a": 1, "-a": -1, 0: 0}[x] for x in row] for row in cycle(4)]
    for d, view in zip((1, 3, 5), views, strict=True):
        truth = lk.lolp(lk.FluidModel(generator, [-d, -2, 1, 4]), 3)
        assert float(view["digits"]) == pytest.approx(truth, rel=1e-7)


HELPERS = """
const all = (selector) => [...document.querySelectorAll(selector)];
const box = (element) => element.getBoundingClientRect();
const move = (slider, value) => {
  slider.value = value;
  for (const kind of ["input", "change"]) slider.dispatchEvent(new Event(kind, { bubbles: true }));
};
const state = () => ({
  values: Object.fromEntries(all("input").map((x) => [x.name, Number(x.value)])),
  labels: all("output").map((x) => Number(x.value)),
  lolp: document.getElementById("lolp").title,
  drawn: all("#figures .exact").filter((x) => box(x).width > 0 && x.points.length > 1).length,
  problem: document.getElementById("problem").textContent,
  lost: document.getElementById("lost").textContent,
});
const report = (value) => parent.postMessage([Number(name), value], "*");
"""
HOLDER = """<title></title><script>
const reports = [];
onmessage = ({ data: [k, value] }) => {
  reports[k] = value;
  document.title = JSON.stringify(reports);
};
</script>"""
LAPTOP, PHONE = (1280, 720), (390, 720)


def framed(script, frames, folder):
    """What the script reports from each (forms, size, address) in ``frames``.

    Frames set the size, since Chromium's own window cannot be as narrow as a phone.
    """
    driver = f"<script>{HELPERS} onpageshow = () => setTimeout(() => {{ {script} }});</script>"
    holder = HOLDER
    for k, (forms, (width, height), address) in enumerate(frames):
        (folder / f"{k}.html").write_text(forms.html() + driver, encoding="utf-8")
        holder += (
            f'<iframe name={k} src="{k}.html{address}" width={width} height={height}></iframe>'
        )
    (folder / "holder.html").write_text(holder, encoding="utf-8")
    dump = browse(folder / "holder.html", "--virtual-time-budget=5000")
    reports = json.loads(html.unescape(re.search("<title>(.*?)</title>", dump)[1]))
    assert len(reports) == len(frames)
    return reports


@functools.cache
def models():
    chain = [["-a", "a", 0], ["b", "-b-c", "c"], [0, "e", "-e"]]
    return two_state(), derive(chain, ["-d", "-u", "v"]), on_off_sources(4, 2)


@pytest.mark.browser
def test_nothing_overflows_on_a_laptop_or_a_phone(tmp_path):
    script = """
    const wide = [document.documentElement, ...all(".equation, header figure, #controls")];
    const small = Math.min(...all("#path text").map((x) => box(x).height));
    const plots = all("#figures svg");
    const isSeen = (x) => box(x).top >= 0 && box(x).bottom <= innerHeight;
    const isFirstScreen = [...all("input"), ...plots].every(isSeen);
    const together = plots.map((plot) => {
      scrollBy(0, box(plot).bottom - innerHeight + 2);
      const top = document.elementFromPoint(box(plot).left + 5, box(plot).top + 5);
      return [...all("input"), plot].every(isSeen) && plot.contains(top);
    });
    const cut = wide.filter((x) => x.scrollWidth > x.clientWidth).map((x) => x.textContent);
    report({ cut, small, isFirstScreen, together });
    """
    frames = [(forms, size, "") for forms in models() for size in (LAPTOP, PHONE)]
    for (_, size, _), view in zip(frames, framed(script, frames, tmp_path), strict=True):
        assert view["cut"] == [] and view["small"] >= 12 and view["together"] == [True] * 3
        assert view["isFirstScreen"] or size == PHONE


@pytest.mark.browser
def test_both_ends_of_every_slider_are_drawn_and_right(tmp_path):
    script = """
    const ends = (slider) => [slider.min, slider.max].map((end) => (move(slider, end), state()));
    report(all("input").flatMap(ends));
    """
    plants = (
        lambda a, b, d, g: lk.two_state(a, b, g, d),
        lambda a, b, c, d, e, u, v: lk.FluidModel(
            [[-a, a, 0], [b, -b - c, c], [0, e, -e]], [-d, -u, v]
        ),
        lambda a, b, d, g: lk.on_off_sources(4, a, b, g, d),
    )
    reports = framed(script, [(forms, LAPTOP, "") for forms in models()], tmp_path)
    for plant, views in zip(plants, reports, strict=True):
        assert len(views) == 2 * len(views[0]["values"])
        for view in views:
            assert view["drawn"] == 3 and view["labels"] == list(view["values"].values())
            *values, capacity = (Fraction(str(x)) for x in view["values"].values())
            truth = lk.log_lolp(plant(*values), capacity)
            assert float(Decimal(view["lolp"]).ln()) == pytest.approx(truth, abs=1e-7)
    assert all(x["values"]["g"] < x["values"]["d"] < 2 * x["values"]["g"] for x in reports[2])
    assert reports[0][5]["values"] == {"a": 6, "b": 6, "d": 5.95, "g": 6, "B": 2}


@pytest.mark.browser
def test_the_address_keeps_the_settings_through_back(tmp_path):
    (tmp_path / "away.html").write_text(
        "<script>onload = () => setTimeout(() => history.back())</script>"
    )
    script = """
    dispatchEvent(new Event("resize"));
    if (location.hash) return report({ ...state(), address: location.hash });
    move(all("[name=g]")[0], 4.5);
    location.href = "away.html";
    """
    addresses = ("", "#a=1&b=nonsense&B=4", "#d=5&g=1", "#B=1e9&wind=3")
    frames = [(two_state(), LAPTOP, address) for address in addresses]
    back, shared, outside, clamped = framed(script, frames, tmp_path)
    assert "g=4.5" in back["address"] and "not used" in outside["problem"]
    assert "b is not a number" in shared["problem"] and not back["problem"]
    assert "B is set to 20" in clamped["problem"] and "ignored" in clamped["problem"]
    assert "here takes 0." in outside["lost"]  # These are the settings that the page opens with.
    for view, plant in (
        (back, (2, 3, 1, 4.5, 2)),
        (shared, (1, 3, 1, 3, 4)),
        (outside, (2, 3, 1, 3, 2)),
    ):
        a, b, d, g, capacity = plant
        assert tuple(view["values"].values()) == tuple(view["labels"]) == plant
        truth = lk.lolp(lk.two_state(a, b, g, d), capacity)
        assert float(view["lolp"]) == pytest.approx(truth, rel=1e-7)


def test_the_command_writes_one_file_that_needs_no_other(cli, tmp_path):
    assert cli("derive -o page.html").code == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<math" in page and not re.search(r"\b(src|href)=|https?:", page)
