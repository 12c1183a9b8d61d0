"""What has been released keeps working: names, parameters, flags and JSON keys.

data/surface.txt lists them, one to a line. Lines may be added, but never changed or removed.
data/constructors.txt has each form in which a class could be called in an earlier release.
"""

import dataclasses
import inspect
import json
import operator
from pathlib import Path

import pytest
import typer
from support import DATA, windy

import lolpkit as lk
from lolpkit.cli import app

RELEASED = set((DATA / "surface.txt").read_text(encoding="utf-8").splitlines())

TRACE = "w.csv --column wind --demand 20 --replicates 19"
COMMANDS = {
    "size": [
        f"size {TRACE} --lolp 0.03 --per season",
        "size m.json --lost-load 0.01 --digits 5 --plot size.png",
        "size sample --demand 1800 --lolp 0.01",
    ],
    "lolp": [
        f"lolp {TRACE} --capacity 50 --charge-efficiency 0.9",
        "lolp m.json --capacity 1 --digits 5 --plot lolp.png",
        "lolp m.json --capacity 1 --sensitivity --plot both.png",
    ],
    "lolp, backup": [
        "lolp m.json --capacity 1 --backup 1 --self-discharge 0.1",
        "lolp w.csv --column wind --demand 20 --capacity 9 --backup 9 --self-discharge 1%/h"
        " --replicates 0",
    ],
    "lolp, varying demand": [
        "lolp w.csv --column wind --demand-column load --capacity 50 --replicates 19"
    ],
    "size, varying demand": [f"size {TRACE} --demand-column load --lolp 0.03"],
    "size, each": ["size --each w.csv --column wind --demand 20 --lolp 30% --replicates 0"],
    "plan": [f"plan {TRACE} --lolp 5% --price wind=9 --price battery=1"],
    "firm": [
        "firm m.json --capacity 9 --lolp 0.1",
        "firm w.csv --column wind --bins 4 --capacity 50 --lolp 5% --replicates 19",
    ],
    "outages": [
        "outages w.csv --column wind --demand 20 --capacity 50 --duration 4h",
        "outages w.csv --column wind --demand 20 --capacity 50 --backup 9",
    ],
    "risk": [
        "risk m.json --capacity 1 --horizon 9",
        "risk w.csv --column wind --demand 20 --capacity 50 --horizon 1d --start 02-01",
    ],
    "fit": ["fit w.csv --column wind", "fit w.csv --column wind --bins 4 -o chain.json"],
    "inspect": ["inspect w.csv --column wind", "inspect m.json", "inspect sample"],
    "simulate": ["simulate m.json --capacity 1 --duration 100 -o path.csv"],
    "derive": [
        "derive",
        "derive --check lambda=a",
        "derive --check a=a --check b=a",
        "derive --evaluator floor",
    ],
    "assign": ["assign s.toml --students ids.csv -o out"],
    "mark": ["mark s.toml ids.csv -o marks.csv"],
    "verify": ["verify --theorem lower-bound --examples 3"],
    "report": ["report m.json --lolp 0.1 -o a.html", "report m.json --capacity 1 -o b.html"],
}
# The keys under these are data, and not names of ours.
OPEN_TABLES = ("candidates", "counterexample", "coverage", "untried", "scales", "nearby", "costs")


def parameters(label, function):
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if name.startswith("_"):
            continue
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        is_placed = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        yield f"{label}({name}{default})" + (f" at {place}" if is_placed else "")


def members(label, thing):
    yield label
    if inspect.isclass(thing) and issubclass(thing, Exception):
        yield from (f"{label} is a {base.__name__}" for base in thing.__mro__[1:-2])
        if "__init__" in vars(thing):
            yield from parameters(label, thing)
    elif inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        names = {*dir(thing), *getattr(thing, "__annotations__", ()), *(f.name for f in fields)}
        for name in names - set(dir(tuple)):
            if not name.startswith("_"):
                yield from members(f"{label}.{name}", getattr(thing, name, None))
        if not label.endswith("()"):  # a class that has no public name cannot be called
            yield from parameters(label, thing)
    elif inspect.isfunction(inspect.unwrap(thing)):
        yield from parameters(label, thing)


def library():
    for package in (lk, lk.precise, lk.report, lk.simulate, lk.symbolic, lk.teaching, lk.verify):
        for name in package.__all__:
            yield from members(f"{package.__name__}.{name}", getattr(package, name))
    yield from members("replay()", type(lk.replay(windy(10), 1)))
    yield from members("evaluator()", type(lk.symbolic.evaluator(lk.symbolic.two_state().drift)))
    yield from (f"theorem {name}" for name in lk.verify.THEOREMS)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        options = (option for parameter in command.params for option in parameter.opts)
        yield from (f"flag {name} {option}" for option in options if option.startswith("-"))


def keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from keys(item, path)
    elif isinstance(value, dict) and not path.endswith(OPEN_TABLES):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys(item, f"{path}.{key}")


def json_keys(cli):
    trace = windy(24 * 91)
    rows = (
        f"{t},{x},{k % 3}\n" for k, (t, x) in enumerate(zip(trace.times, trace.values, strict=True))
    )
    Path("w.csv").write_text("time,wind (MW),load (MW)\n" + "".join(rows))
    Path("m.json").write_text(json.dumps({"generator": [[-1, 1], [1, -1]], "rates": [-1, 2]}))
    Path("s.toml").write_bytes((DATA / "sheet_1.toml").read_bytes())
    Path("ids.csv").write_text("id,q1,q2\ns01,1,a/d\n")
    for name, lines in COMMANDS.items():
        for line in lines:
            yield from keys(cli(f"{line} --json").data, f"json {name}")


@pytest.mark.usefixtures("few_years")
def test_the_surface_only_grows(cli):
    present = {*library(), *flags(), *json_keys(cli)}
    assert not RELEASED - present, "released, and now gone or changed"
    new = "\n".join(sorted(present - RELEASED))
    assert not new, f"public for ever once released; if meant, add to surface.txt:\n{new}"


@pytest.mark.parametrize("line", (DATA / "constructors.txt").read_text("utf-8").splitlines())
def test_a_call_written_for_an_earlier_release_means_the_same(line):
    label, _, listed = line.removeprefix("lolpkit.").removesuffix(")").partition("(")
    today = inspect.signature(operator.attrgetter(label)(lk))
    defaults = dict(word.partition("=")[::2] for word in listed.split(", "))
    placed = [word.partition("=")[0] for word in listed.partition(", *")[0].split(", ")]
    public = {name: name for name in defaults if name[0] not in "_*"}

    today.bind_partial(**public)
    today.bind(*(name for name in placed if not defaults[name]))
    for name, meant in today.bind(*placed).arguments.items():
        # A method's name may stand in the chain's place: see planning/test_assessment.py.
        assert name == meant or meant not in public or (name, meant) == ("chain", "method")
    for name in filter(defaults.get, public):
        assert repr(today.parameters[name].default) == defaults[name]
