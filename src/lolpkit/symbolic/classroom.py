"""One HTML file with a derivation, and sliders that redraw the formulas that it derives."""

import json
from contextlib import suppress
from html import escape
from pathlib import Path
from string import Template

import sympy as sp

from lolpkit.errors import NoClosedFormError
from lolpkit.symbolic.algebra.parts import shared_parts
from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.printing.mathml import mathml, name_markup
from lolpkit.symbolic.solving.derivation import Derivation
from lolpkit.symbolic.solving.quantities import Quantities

_DATA = Path(__file__).parents[1] / "data"
_FUNCTIONS = {sp.Add: "sum", sp.Mul: "product", sp.exp: "exp"}


def classroom_page(quantities: Quantities, derivation: Derivation) -> str:
    steps = (
        f"<li><b>{escape(step.name)}.</b> {escape(step.reason)}"
        f'<div class="equation">{mathml(step.equation)}</div>'
        f"<small>Checked: {escape(step.check)}.</small></li>"
        for step in derivation.steps
    )
    try:
        sliders, script = _sliders(quantities), _script(quantities)
    except NoClosedFormError as error:
        sliders, script = f"<p>Nothing can be drawn: {escape(str(error))}.</p>", ""
    parts = {
        "title": escape(derivation.title),
        "sliders": sliders,
        "notes": "".join(f"<p>{escape(note)}</p>" for note in derivation.notes),
        "steps": "\n".join(steps),
        "script": script,
    }
    return Template((_DATA / "classroom.html").read_text(encoding="utf-8")).substitute(parts)


def _sliders(quantities: Quantities) -> str:
    s = quantities.solution
    quantities["lolp"]  # raises if there is nothing to draw
    start = {
        symbol: float(s.parameters.get(symbol, 1)) for symbol in quantities.model.symbols.values()
    }
    lines = []
    for symbol, value in (start | {s.B: 2.0}).items():
        step, most = (0.1, 20) if symbol == s.B else (0.05, max(6, 2 * abs(value)))
        low, high = (-most, -step) if value < 0 else (step, most)
        lines.append(
            f"<label><math>{name_markup(symbol.name)}</math>"
            f'<input type="range" name="{escape(symbol.name)}" min="{low:g}" max="{high:g}" '
            f'step="{step}" value="{value:g}"><output></output></label>'
        )
    return "\n".join(lines)


def _script(quantities: Quantities) -> str:
    """Each formula as a function of the sliders' values, in their order, and of the charge."""
    s, model = quantities.solution, quantities.model
    arguments = [*model.symbols.values(), s.B, s.x]
    formulas = {name: quantities.full(name) for name in ("drift", "lolp")}
    formulas["below"] = sp.Add(*(quantities.full(f"F_{i}") for i in range(len(model.rates))))
    for name in ("decay_rate", "prefactor", "floor"):
        with suppress(NoClosedFormError):
            formulas[name] = quantities.full(name)
    entries = [f"{name}: {_function(expr, arguments)}" for name, expr in formulas.items()]
    conditions = (
        f"[{_function(c.expr, arguments)}, {json.dumps(c.message).replace('<', '&lt;')}]"
        for c in model.domain.conditions
    )
    return "\n".join(
        [
            (_DATA / "arithmetic.js").read_text(encoding="utf-8"),
            "const formulas = {\n" + ",\n".join(entries) + "\n};",
            f"const conditions = [{', '.join(conditions)}];",
            (_DATA / "classroom.js").read_text(encoding="utf-8"),
        ]
    )


def _function(expr: sp.Expr, arguments: list[sp.Symbol]) -> str:
    names = {symbol: sp.Symbol(f"p{k}") for k, symbol in enumerate(arguments)}
    shared, result = shared_parts(expr.xreplace(names), sp.numbered_symbols("t"))
    body = "".join(f"  const {name} = {_code(value)};\n" for name, value in shared)
    return f"({', '.join(map(str, names.values()))}) => {{\n{body}  return {_code(result)};\n}}"


def _code(expr: sp.Expr) -> str:
    if expr.is_Symbol or expr is sp.I:
        return str(expr)
    if expr.is_Rational:
        return f"ratio({expr.p}n, {expr.q}n)"
    if expr.is_Pow:
        base = _code(expr.base) if expr.exp.is_Integer else f"sqrt({_code(expr.base)})"
        return f"power({base}, {expr.exp.p})"
    if isinstance(expr, Root):
        return f"root({expr.args[0]}, [{', '.join(map(_code, expr.args[1:]))}])"
    if isinstance(expr, sp.Abs):
        return f"sqrt(power({_code(expr.args[0])}, 2))"
    return f"{_FUNCTIONS[expr.func]}({', '.join(map(_code, expr.args))})"
