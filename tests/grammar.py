"""Random claims about two states, three ways to write them, and their values by the numeric solver.

A formula is text in Python's syntax, with λ as ``lam``. Nothing here uses the symbolic layer.
"""

import ast
import functools
import itertools
import math
import operator
import re

import numpy as np

import lolpkit as lk

PARAMETERS = ("a", "b", "g", "d")
NAMES = [
    *PARAMETERS,
    *("B", "1", "2", "0.5", "Delta", "Delta", "lam", "lam", "pi_0", "pi_1", "lolp", "lolp"),
    *("LLR", "curtailment", "floor", "prefactor", "zero_drift_lolp", "size", "delta", "x"),
    *("mean_charge", "mean_charge", "r_min", "0.25", "over(pi_i*r_i, S)", "over(F_i(0), S_minus)"),
    *("over(F_i(x), S)", "over(r_i*F_i(B/2), S_plus)"),
]
LEVELS = ("0", "B", "x", "x", "B/2", "2*B", "d/a")
CALLS = {
    **dict.fromkeys(("F_0", "F_1"), LEVELS),
    "T_0": ("0", "B", "x"),
    "lolp": ("0", "2*B", "x", "d/a", "size", "1/lam", "B + d/a", "B - 1"),
    "zero_drift_lolp": ("0", "2*B"),
    "mean_charge": ("2*B",),
    "size": ("delta", "delta/2", "0.125"),
    "Lambda": ("0", "theta"),
}
LIMITS = [
    *((name, end) for name in "BBab" for end in ("oo", "0")),
    *(("x", "oo"), ("d", "oo"), ("g", "oo"), ("d", "0"), ("d", "g"), ("g", "d"), ("delta", "0")),
    *(("x", "below(B)"), ("x", "above(B)"), ("a", "b")),
]
RANGES = (("x", "0", "B"), ("x", "0", "2*B"), ("x", "B", "d/a"), ("B", "1", "2"), ("a", "1", "b"))
CONDITIONS = [
    *(f"Delta {sign} 0" for sign in (">", ">", "<", "<", "==", ">=", "<=", "!=")),
    *("lam > 0", "lam == 0", "B == 0", "B >= 0", "B > 1", "a == b", "a > b", "g == 2*d", "g > 2*d"),
    *("x == B", "x <= B", "x > B", "x == 0", "floor == 0", "lolp < 0.5", "a*g < (a + b)*d"),
]
# Pairs that are equal somewhere, so that a fair share of the claims can be proved.
ALIKE = [
    ("lolp", "b*Delta/(a*(g - d)*exp(lam*B) - b*d)"),
    ("lolp", "zero_drift_lolp"),
    ("lolp(0)", "pi_0"),
    ("lolp(size)", "delta"),
    ("F_0(0)", "lolp"),
    ("F_0(B) + F_1(B)", "1"),
    ("F_1(x)", "pi_1"),
    ("(g - d)*diff(F_1(x), x)", "a*F_0(x) - b*F_1(x)"),
    ("floor", "0 - Delta/d"),
    ("floor", "0"),
    ("limit(lolp, B, oo)", "floor"),
    ("limit(lolp, Delta, 0)", "zero_drift_lolp"),
    ("zero_drift_lolp", "(g - d)*d/(g*(a*B + d))"),
    ("prefactor", "b*abs(Delta)/(a*(g - d))"),
    ("lam", "a/d - b/(g - d)"),
    ("diff(lam, a)", "1/d"),
    ("diff(Delta, d)", "0 - 1"),
    ("diff(lam, g, g)", "0 - 2*b/(g - d)**3"),
    ("LLR", "curtailment - Delta"),
    ("sqrt(Delta**2)", "Delta"),
    ("exp(log(lam))", "lam"),
    ("sqrt(Delta)**2", "Delta"),
    ("lam/Delta", "(a + b)/(d*(g - d))"),
    ("T_0(0)", "0"),
    ("Lambda(0)", "0"),
    ("mean_charge", "integrate(1 - over(F_i(x), S), x, 0, B)"),
    ("mean_charge", "B/2"),
    ("integrate(diff(F_0(x), x), x, 0, B)", "pi_0 - lolp"),
    ("integrate(exp(lam*x), x, 0, B)", "(exp(lam*B) - 1)/lam"),
    ("over(pi_i*r_i, S)", "Delta"),
    ("limit(lolp, B, oo)", "max(0, Delta/r_min)"),
    ("limit(lolp, g, oo)", "pi_0*exp(0 - a*B/d)"),
    ("limit(F_1(x), x, below(B))", "pi_1 - curtailment/(g - d)"),
    ("limit(log(lolp)/B, B, oo)", "min(0, 0 - lam)"),
    ("limit(limit(lolp, B, oo), a, 0)", "1"),
    ("diff(integrate(exp(lam*x), x, 0, B), B)", "exp(lam*B)"),
    ("limit(integrate(F_0(x), x, 0, B)/B, B, 0)", "pi_0"),
    ("log10(lolp)", "log(lolp)/log(10)"),
]
TURNED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def formula(rng, depth, is_algebraic=False):
    """Divisors are algebraic, so that the conditions on them can be read back simply."""
    kind = rng.randrange(2 if depth == 0 else 9 if is_algebraic else 14)
    if kind < 2:
        name = rng.choice([*NAMES, *CALLS])
        is_call = name in CALLS and (name not in NAMES or rng.random() < 0.4)
        return f"{name}({rng.choice(CALLS[name])})" if is_call else name
    first = formula(rng, depth - 1, is_algebraic or kind > 8)
    if kind < 6:
        sign = rng.choice("+-*/")
        return f"({first}) {sign} ({formula(rng, depth - 1, is_algebraic or sign == '/')})"
    if kind < 8:
        shapes = ("log({})", "sqrt({})", "abs({})", "exp({})", "({})**2", "log10({})")
        return rng.choice(shapes).format(first)
    if kind == 8:
        return f"{rng.choice(('max', 'min'))}({first}, {formula(rng, 0)})"
    if kind == 13:
        return f"integrate({first}, {', '.join(rng.choice(RANGES))})"
    if kind < 11 and first not in (*PARAMETERS, "B", "x", "delta", "1", "2"):
        variables = rng.choices((*PARAMETERS, "B", "B", "x"), k=rng.choice((1, 1, 2)))
        return f"diff({first}, {', '.join(variables)})"
    return f"limit({first}, {', '.join(rng.choice(LIMITS))})"


def claim(rng):
    """The left side, the relation, the right side, and the conditions."""
    sign = rng.choice(["==", *TURNED])
    if rng.random() < 0.5:
        sides = rng.choice(ALIKE)
        shape = rng.choice(("{}", "{}", "({}) + Z", "({})*(Z)", "({})/(Z)", "log({})"))
        is_plain = not re.search("diff|limit|integrate", "".join(sides))
        shape = (shape if is_plain else "{}").replace("Z", formula(rng, 0))
        left, right = map(shape.format, sides)
        sign = rng.choice(("==", sign))
    else:
        left, right = formula(rng, rng.choice((1, 1, 2))), rng.choice(("0", formula(rng, 0)))
    if "B" in (left, right) and sign == "==":
        return claim(rng)  # B alone on a side is the size, which has tests of its own
    return left, sign, right, rng.sample(CONDITIONS, rng.choice((0, 0, 1, 1, 2)))


def _table(text):
    return dict(pair.split(":") for pair in text.split())


WORDS = {
    "plain": _table(
        "lam:lambda Eq:= NotEq:!= Lt:< LtE:<= Gt:> GtE:>= Sub:- S_minus:S_- S_plus:S_+"
    ),
    "unicode": _table(
        "lam:λ Delta:Δ delta:δ theta:θ Lambda:Λ pi_0:π₀ pi_1:π₁ F_0:F₀ F_1:F₁ T_0:T₀ lolp:LOLP "
        "prefactor:c oo:∞ log:ln sqrt:√ Eq:= NotEq:≠ Lt:< LtE:≤ Gt:> GtE:≥ Sub:− "
        "S_minus:S₋ S_plus:S₊ pi_i:πᵢ r_i:rᵢ log10:log₁₀ 0.25:25%"
    ),
    "latex": _table(
        r"lam:\lambda Delta:\Delta delta:\delta theta:\theta Lambda:\Lambda pi_0:\pi_{0} "
        r"pi_1:\pi_1 F_0:F_{0} lolp:\mathrm{LOLP} floor:\mathrm{LOLP}_\infty B:b_{\max} oo:\infty "
        r"zero_drift_lolp:\mathrm{LOLP}_{\Delta=0} size:\text{size} log:\ln exp:\exp "
        r"Eq:= NotEq:\neq Lt:< LtE:\le Gt:> GtE:\geq Sub:- S_minus:S_- S_plus:S_{+} pi_i:\pi_i "
        r"r_min:\underline{r} mean_charge:\mathbb{E}[b] log10:\log_{10} max:\max 0.25:25\%"
    ),
}


OPEN_ENDED = ("diff", "limit", "over", "integrate")


def written(text, notation, rng):
    """``rng`` chooses among the usual ways of writing a product or a derivative."""
    is_latex, is_plain = notation == "latex", notation == "plain"

    def word(name):
        return WORDS[notation].get(name, name)

    def bracket(inside):
        return rf"\left({inside}\right)" if is_latex else f"({inside})"

    def factor(node):
        is_bare = isinstance(node, ast.Name | ast.Constant) and "%" not in write(node)
        is_bare |= isinstance(node, ast.Call) and node.func.id not in OPEN_ENDED
        return write(node) if is_bare else bracket(write(node))

    def fraction(top, bottom):
        return rf"\frac{{{top}}}{{{bottom}}}" if is_latex else f"{top}/{bottom}"

    def derivative(subject, variables):
        if is_plain and rng.random() < 0.5:
            return f"diff({write(subject)}, {', '.join(variables)})"
        mark = rng.choice({"plain": ["d"], "unicode": "d∂"}.get(notation, ["d ", r"\partial "]))
        square = "²" if notation == "unicode" else "^2 "
        top = mark + square * (len(variables) - 1)
        is_square = variables[:1] == variables[1:]
        bottom = (
            mark + variables[0] + square if is_square else " ".join(mark + x for x in variables)
        )
        is_named = set(re.findall(r"\w+", ast.unparse(subject))) & {"lolp", "lam", "Delta", "F_1"}
        if is_named and rng.random() < 0.6:
            return fraction(top + factor(subject), bottom)
        return f"{fraction(top, bottom)} {bracket(write(subject))}"

    def write(node):
        match node:
            case ast.Name(name):
                return word(name)
            case ast.Constant(value):
                return word(str(value))
            case ast.Compare(left, [sign], [right]):
                return f"{write(left)} {word(type(sign).__name__)} {write(right)}"
            case ast.BinOp(left, ast.Pow(), right):
                raised = {"2": "²", "3": "³"}[write(right)]
                return factor(left) + (raised if notation == "unicode" else f"^{write(right)}")
            case ast.BinOp(left, ast.Div(), right):
                return fraction(*map(write if is_latex else factor, (left, right)))
            case ast.BinOp(left, ast.Mult(), right):
                if not is_plain and isinstance(right, ast.Name) and rng.random() < 0.5:
                    return f"{factor(left)} {write(right)}"
                dot = {"plain": "*", "unicode": "·", "latex": r" \cdot "}[notation]
                return factor(left) + dot + factor(right)
            case ast.BinOp(left, sign, right):
                sign = word("Sub") if isinstance(sign, ast.Sub) else "+"
                return f"{factor(left)} {sign} {factor(right)}"
            case ast.Call(ast.Name("diff"), [subject, *variables]):
                return derivative(subject, [write(variable) for variable in variables])
            case ast.Call(ast.Name("limit"), [subject, variable, point]) if not is_plain:
                head = (r"\lim_{%s \to %s}" if is_latex else "lim(%s → %s)") % (
                    write(variable),
                    write(point),
                )
                return f"{head} {bracket(write(subject))}"
            case ast.Call(ast.Name("below" | "above" as side), [point]):
                sign = {"below": "-⁻", "above": "+⁺"}[side][notation == "unicode"]
                return write(point) + "^" * is_latex + sign
            case ast.Call(ast.Name("over"), [term, states]):
                shape = {"plain": "sum(%s, i in %s)", "unicode": "Σ_{i∈%s} %s"}.get(
                    notation, r"\sum_{i \in %s} %s"
                )
                return shape % (write(term), write(states))[:: 1 if is_plain else -1]
            case ast.Call(ast.Name("integrate"), [subject, variable, low, high]) if not is_plain:
                sign, ends = r"\int" if is_latex else "∫", f"_{{{write(low)}}}^{{{write(high)}}}"
                return f"{sign}{ends} {bracket(write(subject))} d {write(variable)}"
            case ast.Call(ast.Name("sqrt"), [inside]) if is_latex:
                return rf"\sqrt{{{write(inside)}}}"
            case ast.Call(ast.Name("abs"), [inside]) if not is_plain:
                return f"|{bracket(write(inside))}|"
            case ast.Call(ast.Name(name), arguments):
                return word(name) + bracket(", ".join(map(write, arguments)))

    return write(ast.parse(text, mode="eval").body)


class NoValue(Exception):
    """The formula is not a real number there."""


class Unknown(Exception):
    """The solver cannot say."""


TINY = 1e-10
_AS_READ = _table("LOLP:lolp c:prefactor LOLP_oo:floor LOLP_0:zero_drift_lolp Abs:abs")
_AS_READ["curtailment_rate"] = "curtailment"
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}


@functools.lru_cache(maxsize=100_000)
def solved(name, a, b, g, d, B, x, delta, theta, q):
    if min(a, b, d, g - d) <= 0 or min(B, x) < 0:
        raise NoValue
    model = lk.two_state(a, b, d * (a + b) / a if name == "zero_drift_lolp" else g, d)
    match name:
        case "Delta":
            return float(model.drift)
        case "pi_0" | "pi_1":
            return float(model.stationary[int(name[-1])])
        case "lam" if model.drift:
            sign = math.copysign(1, model.drift)
            return sign * lk.decay_rate(model if sign > 0 else lk.reversed_system(model))
        case "lam":
            return 0.0
        case "lolp" | "zero_drift_lolp":
            return math.exp(lk.log_lolp(model, B))
        case "LLR":
            return math.exp(lk.solve(model, B).log_lost_load_rate)
        case "curtailment":
            return math.exp(lk.solve(model, B).log_curtailment_rate)
        case "F_0" | "F_1":
            return float(lk.solve(model, B).cdf(x)[int(name[-1])])
        case "r_0" | "r_1" | "r_min":
            return float(min(model.rates) if name == "r_min" else model.rates[int(name[-1])])
        case "mean_charge":
            return lk.solve(model, B).mean_charge
        case "floor":
            return lk.lolp_floor(model)
        case "prefactor":
            return lk.prefactor(model)
        case "size" if lk.lolp_floor(model) < delta <= model.stationary[0] + TINY:
            return lk.size(model, delta)
        case "T_0" if x <= B:
            return float(lk.time_to_outage(model, B, x)[0])
        case "Lambda" if q > max(a, b, theta * d, -theta * (g - d)):
            return float(lk.cgf(model, theta, q))
    raise NoValue


def value(text, point, rng):
    """One sample of it. The steps and the last digits vary, so several samples show the error."""

    def quantity(name, at):
        try:
            found = solved(name, *(at[key] for key in sorted(at, key=_ORDER.index)))
        except (lk.LolpkitError, lk.OverflowWarning):
            raise Unknown from None
        return found * (1 + 1e-13 * rng.gauss(0, 1))

    def nearby(node, at):
        try:
            return of(node, at)
        except NoValue:
            raise Unknown from None

    def of(node, at):
        match node:
            case ast.Constant(number):
                return float(number)
            case ast.Name("E"):
                return math.e
            case ast.Name(name):
                return at[name] if name in at else quantity(_AS_READ.get(name, name), at)
            case ast.UnaryOp(_, inside):
                return -of(inside, at)
            case ast.BinOp(left, ast.Div(), right):
                if abs(below := of(right, at)) < TINY:
                    raise NoValue if below == 0 else Unknown
                return of(left, at) / below
            case ast.BinOp(left, ast.Pow(), right):
                return math.pow(of(left, at), of(right, at))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](of(left, at), of(right, at))
            case ast.Call(ast.Name("diff"), [subject, *others, ast.Name(name)]):
                inner = ast.Call(node.func, [subject, *others], []) if others else subject
                step = 10 ** rng.uniform(-3.5, -2.8)
                high, low = (nearby(inner, at | {name: at[name] + h}) for h in (step, -step))
                return (high - low) / (2 * step)
            case ast.Call(ast.Name("limit"), [subject, ast.Name(name), end]):
                far = 10 ** rng.uniform(4, 7)
                if name == "Delta":
                    return nearby(subject, at | {"g": at["d"] * (1 + at["b"] / at["a"]) + 1 / far})
                if ast.unparse(end) == "oo":
                    return nearby(subject, at | {name: far})
                side, point = re.fullmatch(r"(below|above)?\(?(\w+)\)?", ast.unparse(end)).groups()
                way = -1 if side == "below" or (name, point) == ("d", "g") else 1
                return nearby(subject, at | {name: at.get(point, 0) + way / far})
            case ast.Call(ast.Name("integrate"), [subject, ast.Name(name), low, high]):
                low, high = of(low, at), of(high, at)
                cuts = [at["B"]] if min(low, high) < at["B"] < max(low, high) else []
                nodes, weights = np.polynomial.legendre.leggauss(rng.randint(5, 9))
                return sum(
                    weight * (q - p) / 2 * nearby(subject, at | {name: p + (q - p) * (t + 1) / 2})
                    for p, q in itertools.pairwise([low, *cuts, high])
                    for t, weight in zip(nodes, weights, strict=True)
                )
            case ast.Call(ast.Name("over"), [term, ast.Name(states)]):
                numbers = {"S": "01", "S_minus": "0", "S_plus": "1"}[states]
                terms = (re.sub(r"_i\b", f"_{i}", ast.unparse(term)) for i in numbers)
                return of(ast.parse(" + ".join(terms), mode="eval").body, at)
            case ast.Call(ast.Name("max" | "min" as name), [first, second]):
                return {"max": max, "min": min}[name](of(first, at), of(second, at))
            case ast.Call(ast.Name("log10"), [argument]):
                return of(ast.Call(ast.Name("log"), [argument], []), at) / math.log(10)
            case ast.Call(ast.Name(name), [argument]):
                name, inside = _AS_READ.get(name, name), of(argument, at)
                if name in ("log", "sqrt") and inside < TINY and (inside or name == "log"):
                    raise NoValue if inside < -TINY or inside == 0 else Unknown
                if name in ("log", "sqrt", "exp", "abs"):
                    return getattr(math, name, abs)(inside)
                variable = {"size": "delta", "Lambda": "theta"}.get(name, "B")
                return quantity(name, at | {"x" if name[0] in "FT" else variable: inside})

    try:
        return of(ast.parse(text, mode="eval").body, point)
    except (OverflowError, ValueError):
        raise Unknown from None


_ORDER = ("a", "b", "g", "d", "B", "x", "delta", "theta", "q")


def random_point(rng):
    """Exact in floats, and often on an edge: zero drift, no battery, empty or full."""
    a, b, d, up = (rng.choice((0.5, 1.0, 1.0, 2.0)) for _ in range(4))
    capacity = rng.choice((0.0, 0.5, 1.0, 1.25))
    x = capacity * rng.choice((0, 0.25, 0.75, 1, 1.5))
    rest = rng.choice((1 / 64, 0.25, 0.625, 0.875)), rng.choice((-0.5, 0.25, 3)), rng.choice((1, 5))
    return dict(zip(_ORDER, (a, b, d + up, d, capacity, x, *rest), strict=True))
