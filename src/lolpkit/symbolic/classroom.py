"""Write the classroom page: one HTML file with a derivation, and sliders that redraw its curves.

The page's layout and fixed script are in ``lolpkit/data``. The derived formulas are translated into
JavaScript here, so the curves come from the formulas that the page shows.
"""

import itertools
import json
import math
from contextlib import suppress
from html import escape
from pathlib import Path
from string import Template

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.parts import Entry, Solve, shared_parts
from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.printing.diagram import chain_diagram
from lolpkit.symbolic.printing.mathml import name_markup, prose_markup, wrapping_mathml
from lolpkit.symbolic.printing.text import Row
from lolpkit.symbolic.solving.derivation import Derivation, Step, with_parts
from lolpkit.symbolic.solving.model import SymbolicModel
from lolpkit.symbolic.solving.quantities import Quantities

_DATA = Path(__file__).parents[1] / "data"
_MOST_LISTED = 4
_FUNCTIONS = {sp.Add: "sum", sp.Mul: "product", sp.exp: "exp"}


def classroom_page(quantities: Quantities, derivation: Derivation) -> str:
    """Return the whole page as HTML. If LOLP has no closed form, it says so and has no sliders."""
    model = quantities.model
    try:
        sliders, script = _sliders(quantities), _script(quantities)
    except NoClosedFormError as error:
        sliders, script = f"<p>Nothing can be drawn: {prose_markup(str(error))}.</p>", ""
    parts = {
        "title": escape(derivation.title),
        "diagram": chain_diagram(model.generator, model.rates, model.signs),
        "sliders": sliders,
        "notes": "".join(f"<p>{prose_markup(note)}</p>" for note in derivation.notes),
        "steps": "\n".join(itertools.starmap(_item, with_parts(derivation))),
        "script": script,
    }
    return Template((_DATA / "classroom.html").read_text(encoding="utf-8")).substitute(parts)


def _item(step: Step, parts: list[sp.Rel]) -> str:
    """Return a step, and the parts that it is the first to use, as an item of an HTML list."""
    where = "where" + "".join(map(wrapping_mathml, parts)) if parts else ""
    check = f"<small>Checked: {prose_markup(step.check)}.</small>" if step.check else ""
    return (
        f"<li><b>{prose_markup(step.name)}.</b> {prose_markup(step.reason)}"
        f"{wrapping_mathml(step.equation)}{where}{check}</li>"
    )


def _sliders(quantities: Quantities) -> str:
    """Return the HTML of one labelled slider for each parameter, and one for the capacity."""
    s = quantities.solution
    quantities["lolp"]  # This raises if there is nothing to draw.
    start = {
        symbol: float(s.parameters.get(symbol, 1)) for symbol in quantities.model.symbols.values()
    }
    fine = _slider_step(start, quantities.model)
    lines = []
    for symbol, value in (start | {s.B: 2.0}).items():
        step, most = (0.1, 20) if symbol == s.B else (fine, max(6, math.ceil(2 * abs(value))))
        low, high = (-most, -step) if value < 0 else (step, most)
        role = "battery capacity" if symbol == s.B else _role(symbol, quantities.model)
        lines.append(
            f"<label><span><math>{name_markup(symbol.name)}</math> <small>{role}</small></span>"
            f'<input type="range" name="{escape(symbol.name)}" autocomplete="off" min="{low:g}" '
            f'max="{high:g}" step="{step:g}" value="{value:.12g}"><output></output></label>'
        )
    return "\n".join(lines)


def _slider_step(start: dict[sp.Symbol, float], model: SymbolicModel) -> float:
    """Return a step so fine that the sliders, which round their values, start within the model."""
    for step in (sp.Rational(1, 20), *(sp.Rational(1, 10**k) for k in range(2, 10))):
        rounded = {symbol: round(value / float(step)) * step for symbol, value in start.items()}
        if all(rounded.values()) and all(
            c.expr.xreplace(rounded).is_positive for c in model.domain.conditions
        ):
            break
    return float(step)


def _role(symbol: sp.Symbol, model: SymbolicModel) -> str:
    """Return a few words that say what a parameter does in the model, such as "demand"."""
    states = range(len(model.rates))
    jumps = [(i, j) for i in states for j in states if i != j and model.generator[i, j].has(symbol)]
    slopes = [rate.diff(symbol) for rate in model.rates]
    moved = [i for i in states if slopes[i] != 0]
    if jumps and moved:
        return "sets jump rates and net rates"
    if jumps:
        steps = {j - i for i, j in jumps}
        if steps in ({1}, {-1}) and _counts_sources(model):
            return f"rate at which a source turns {'on' if steps == {1} else 'off'}"
        listed = ", ".join(f"{i}&nbsp;→&nbsp;{j}" for i, j in jumps)
        return (
            f"sets the rate of jumps {listed if len(jumps) <= _MOST_LISTED else 'between states'}"
        )
    if all(slope == -1 for slope in slopes):
        return "demand"
    if moved and slopes == list(states) and _counts_sources(model):
        return "output of a source that is on"
    where = f"state{'s' * (len(moved) > 1)} {', '.join(map(str, moved))}"
    return f"sets the net rate in {where if len(moved) <= _MOST_LISTED else 'several states'}"


def _counts_sources(model: SymbolicModel) -> bool:
    """Return whether the net rate rises by the same symbol from each state to the next."""
    first, second, *_ = rates = model.rates
    return (second - first).is_Symbol and all(
        r == first + i * (second - first) for i, r in enumerate(rates)
    )


def _script(quantities: Quantities) -> str:
    """Return the page's JavaScript, with the model's formulas and conditions built in.

    Each formula is a function of the sliders' values, in their order, and then of the charge.
    """
    s, model = quantities.solution, quantities.model
    arguments = [*model.symbols.values(), s.B, s.x]
    formulas = {name: quantities.full(name) for name in ("drift", "lolp")}
    formulas["below"] = sp.Add(*(quantities.full(f"F_{i}") for i in range(len(model.rates))))
    for name in ("decay_rate", "prefactor", "floor"):
        with suppress(NoClosedFormError):
            formulas[name] = quantities.full(name)
    formulas["rates"] = Row(*model.rates)
    formulas["generator"] = Row(*(Row(*row) for row in model.generator.tolist()))
    entries = [f"{name}: {_function(expr, arguments)}" for name, expr in formulas.items()]
    # A slider's move may test thousands of settings, so the conditions use ordinary floats.
    names = {symbol: sp.Symbol(f"p[{k}]") for k, symbol in enumerate(arguments)}
    conditions = (
        f"[(p) => {sp.jscode(c.expr.xreplace(names))}, {json.dumps(prose_markup(c.message))}]"
        for c in model.domain.conditions
    )
    return "\n".join(
        [
            (_DATA / "arithmetic.js").read_text(encoding="utf-8"),
            "const formulas = {\n" + ",\n".join(entries) + "\n};",
            f"const conditions = [{', '.join(conditions)}];",
            (_DATA / "classroom.js").read_text(encoding="utf-8"),
            (_DATA / "sliders.js").read_text(encoding="utf-8"),
        ]
    )


def _function(expr: sp.Expr, arguments: list[sp.Symbol]) -> str:
    """Return the source of a JavaScript function that computes the formula from the arguments."""
    names = {symbol: sp.Symbol(f"p{k}") for k, symbol in enumerate(arguments)}
    shared, result = shared_parts(expr.xreplace(names), sp.numbered_symbols("t"))
    body = "".join(f"  const {name} = {_code(value)};\n" for name, value in shared)
    return f"({', '.join(map(str, names.values()))}) => {{\n{body}  return {_code(result)};\n}}"


def _code(expr: sp.Expr) -> str:
    """Return the formula as a JavaScript expression, in the functions of ``arithmetic.js``."""
    if expr.is_Symbol or expr is sp.I:
        return str(expr)
    if expr.is_Rational:
        return f"ratio({expr.p}n, {expr.q}n)"
    if expr.is_Pow:
        base = _code(expr.base) if expr.exp.is_Integer else f"sqrt({_code(expr.base)})"
        return f"power({base}, {expr.exp.p})"
    if isinstance(expr, Root):
        return f"root({expr.args[0]}, [{', '.join(map(_code, expr.args[1:]))}])"
    if isinstance(expr, Row):
        return f"[{', '.join(map(_code, expr.args))}]"
    if isinstance(expr, Solve):
        return f"solve({expr.args[0]}, {_code(Row(*expr.args[1:]))})"
    if isinstance(expr, Entry):
        return f"{_code(expr.args[0])}[{expr.args[1]}]"
    if isinstance(expr, sp.Abs):
        return f"sqrt(power({_code(expr.args[0])}, 2))"
    return f"{_FUNCTIONS[expr.func]}({', '.join(map(_code, expr.args))})"
