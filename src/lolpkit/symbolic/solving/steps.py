"""Tell a model's solution as a derivation, and check each step against its equations.

A check is a list of *residuals*: formulas that must be proved to be zero.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import sympy as sp

from lolpkit.support.errors import NoClosedFormError
from lolpkit.symbolic.algebra.ratios import Field, eliminate
from lolpkit.symbolic.algebra.roots import Root
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.printing.greek import spelling
from lolpkit.symbolic.printing.text import plain, prose
from lolpkit.symbolic.solving.abbreviations import abbreviated
from lolpkit.symbolic.solving.derivation import Derivation, Step, checked_step
from lolpkit.symbolic.solving.identical import SourcesSolution
from lolpkit.symbolic.solving.identical_steps import source_steps
from lolpkit.symbolic.solving.quantities import Quantities

_ROLES = {
    "lambda": "the exponent",
    "Delta": "the drift",
    "B": "the capacity",
    "x": "the charge",
    "delta": "the target",
    "c": "the prefactor",
    "q": "the rate of the Poisson clock",
    "theta": "the tilt",
    "z": "the polynomial's variable",
    "p": "the polynomial",
    "r": "the list of net rates",
    "Q": "the generator",
    "pi": "the stationary law",
    "K": "the matrix",
}
# Our own symbols, as the sentences of a step name them.
_IN_PROSE = re.compile(r"(?<![\w'])(?:[λΔBxδcqθzprQKπΛ])(?![\w'])")
_LOST_LOAD = "Weight the share of time at empty in each state by that state's deficit."


def explain(quantities: Quantities) -> Derivation:
    """Return the derivation of all that is in reach, with a note for each topic that is not."""
    writer, model = _StepWriter(quantities), quantities.model
    notes = [f"Assumed: {c.message}." for c in model.domain.conditions]
    notes += _renamings(quantities)
    steps: list[Step] = []
    title = f"A model of {len(model.rates)} states"
    topics: list[tuple[str, Callable[[], Iterable[Step]], bool]] = [
        ("the drift", writer.chain, True),
        ("the characteristic polynomial", writer.spectrum, True),
        ("the exponents", writer.exponents, True),
        ("the modes", writer.modes, False),
        ("LOLP", writer.distribution, True),
        ("the decay", writer.decay, False),
        ("the floor", writer.floor, False),
        ("zero drift", writer.zero_drift, False),
        ("the size", writer.size, False),
        ("Λ", writer.cgf, False),
        ("the derivatives", writer.derivatives, False),
    ]
    if isinstance(s := quantities.solution, SourcesSolution):
        title = f"{s.model.n} identical on/off sources"
        notes.append(
            f"State i has i of the n = {s.model.n} sources on, and the net rate i·g − d. It jumps "
            "up at the rate (n − i)·a, and down at the rate i·b."
        )
        topics = [
            ("the drift", lambda: islice(writer.chain(), 1, None), True),  # Q is too large to show.
            ("the modes", lambda: source_steps(quantities, s), True),
        ]
    for topic, part, essential in topics:
        try:
            steps.extend(part())
        except NoClosedFormError as error:
            notes.append(f"Not derived, {topic}: {error}.")
            if essential:
                break
    return Derivation(title, tuple(abbreviated(steps, model.fresh)), tuple(notes), model.domain)


def _renamings(quantities: Quantities) -> Iterator[str]:
    """Yield a sentence for each of our usual symbols that the model has taken for a parameter."""
    for name, role in _ROLES.items():
        if (ours := quantities.model.fresh(name)).name != name:
            theirs = prose(sp.Symbol(name))
            yield f"{theirs} is a parameter of this model, so {role} is written {prose(ours)}."


class _StepWriter:
    """Writes the steps of a derivation, with one method for each topic."""

    def __init__(self, quantities: Quantities) -> None:
        self.quantities, self.model, self.s = quantities, quantities.model, quantities.solution
        self.label = quantities.label

    def step(
        self,
        name: str,
        sides: tuple[sp.Basic, sp.Basic],
        reason: str,
        check: str,
        residuals: Iterable[sp.Expr],
        in_full: bool = True,
        **verbatim: object,
    ) -> Step:
        """Return a checked step, whose sentences use this model's names for our symbols.

        ``verbatim`` values fill the braces in the sentences, and are not renamed. Unless
        ``in_full``, the residuals must vanish whatever the abbreviations in them stand for.
        """
        full = (self.s.expand(sp.S(x)) if in_full else sp.S(x) for x in residuals)
        reason, check = (self.say(words).format(**verbatim) for words in (reason, check))
        return checked_step(name, sides, reason, check, full)

    def say(self, sentence: str) -> str:
        """Return the sentence with our symbols renamed wherever the model has taken their names."""
        return _IN_PROSE.sub(lambda match: prose(self.model.fresh(spelling(match[0]))), sentence)

    def chain(self) -> Iterator[Step]:
        """Yield the steps that give the model, its stationary distribution and its drift."""
        s, q, rates = self.s, self.model.generator, sp.Matrix([self.model.rates])
        yield self.step(
            "Model",
            (
                sp.Tuple(self.label("Q"), self.label("r")),
                sp.Tuple(sp.ImmutableMatrix(q), sp.ImmutableMatrix(rates)),
            ),
            "The generator, and the net rate of each state.",
            "each row of Q sums to 0",
            q * sp.ones(q.rows, 1),
        )
        law = sp.ImmutableMatrix([s.stationary])
        yield self.step(
            "Stationary law",
            (self.label("pi"), law),
            "Flow into each state balances flow out of it.",
            "πQ = 0, and π sums to 1",
            [*law * q, sum(law) - 1],
        )
        yield self.step(
            "Drift",
            (s.Delta, s.drift),
            "The net rate, averaged over π.",
            "",
            [law.dot(rates) - s.drift],
        )

    def spectrum(self) -> Iterator[Step]:
        """Yield the steps that give the matrix K and its characteristic polynomial."""
        s, q = self.s, self.model.generator
        if not s.moving:
            return
        rates = sp.diag(*(self.model.rates[i] for i in s.moving))
        inflow = q.T[s.moving, s.moving]
        if s.still:
            inflow += q.T[s.moving, s.still] * s.pauses
        yield self.step(
            "Matrix",
            (self.label("K"), sp.ImmutableMatrix(s.slope)),
            "Let F(x) hold the probability of each state with charge at most x. Charge carries "
            "probability past x at the rates R = diag(r), and jumps move it between states, so "
            "F′R = FQ. Divide by the rates, leaving out any state of zero rate: F′ = K·F.",
            "R·K gives back the transpose of Q",
            rates * s.slope - inflow,
        )
        pencil = s.z * sp.diag(*self.model.rates) - q.T
        polynomial = self.quantities["characteristic_polynomial"].expr
        determinant = eliminate(pencil, sp.zeros(q.rows, 0))[0]
        scale = sp.Mul(*(self.model.rates[i] for i in s.moving))
        if s.still:
            scale *= eliminate(-q[s.still, s.still], sp.zeros(len(s.still), 0))[0]
        yield self.step(
            "Characteristic polynomial",
            (self.label("characteristic_polynomial"), polynomial),
            "Try F = v·exp(z·x). Then K·v = z·v, so z must be a root of p(z) = det(z·I − K).",
            "it is a constant multiple of det(zR − Q)",
            [determinant - scale * polynomial],
        )

    def exponents(self) -> Iterator[Step]:
        """Yield one step for each non-zero root of the characteristic polynomial."""
        s = self.s
        for name, value in s.roots.items():
            yield self.step(
                f"Exponent {prose(name)}",
                (name, value),
                "A root of p other than 0.",
                "",
                [self._at_root(s.polynomial.subs(s.z, name), name)],
            )

    def _at_root(self, expr: sp.Expr, name: sp.Symbol) -> sp.Expr:
        """Return a formula that is zero exactly if ``expr`` is zero at the root called ``name``."""
        root = self.s.roots[name]
        if not isinstance(root, Root):
            return expr.xreplace({name: root})
        field = Field([expr, root.polynomial(name)])
        remainder = field.of(expr).top % field.of(root.polynomial(name)).top
        return sp.S.Zero if remainder.is_zero() else sp.S.One

    def modes(self) -> Iterator[Step]:
        """Yield the steps that give the eigenvectors, the boundary conditions and the constants."""
        s = self.s
        if not s.roots or s.drift == 0:
            return
        modes = s.modes
        for root, vector in zip(s.roots, modes.vectors[1:], strict=True):
            values = sp.Matrix([modes.entries[name] for name in vector.values()])
            yield self.step(
                f"Eigenvector for {prose(root)}",
                (sp.Tuple(*vector.values()), sp.Tuple(*values)),
                "Solve K·v = {root}·v, up to a factor. The eigenvector for the root 0 is π.",
                "",
                [self._at_root(x, root) for x in s.slope * values - root * values],
                in_full=False,
                root=prose(root),
            )
        for i, sides in modes.conditions.items():
            why = f"In a surplus the battery leaves empty at once, so F_{i}(0) = 0."
            if i in s.deficit:
                why = f"In a deficit the battery leaves full at once, so F_{i}(B) = π_{i}."
            yield self.step(
                f"Boundary condition in state {i}",
                sides,
                f"F is a sum of these modes, with constants k. {why}",
                "",
                [(sides[0] - sides[1]).xreplace(modes.solved)],
                in_full=False,
            )
        for name, value in () if s.is_large else modes.solved.items():
            shown = value if len(s.moving) > 2 else s.tidy(value.xreplace(modes.entries))
            yield self.step(
                f"Constant {name}",
                (name, shown),
                "Solve the boundary conditions, which are linear, by Cramer's rule.",
                "",
                [] if shown is value else [shown - value.xreplace(modes.entries)],
            )

    def distribution(self) -> Iterator[Step]:
        """Yield the steps that give F in each state, LOLP and the lost load."""
        s, quantities, rates = self.s, self.quantities, self.model.rates
        if s.is_large:
            yield from self._large_distribution()
            return
        f = [quantities[f"F_{i}"].expr for i in range(len(rates))]
        inflow = sp.Matrix([f]) * self.model.generator
        for i, sign in enumerate(self.model.signs):
            boundary = f[i].subs(s.x, 0) if sign > 0 else f[i].subs(s.x, s.B) - s.stationary[i]
            given = {1: ", and is 0 at x = 0", -1: f", and is π_{i} at x = B", 0: ""}[sign]
            yield self.step(
                f"Distribution in state {i}",
                (self.label(f"F_{i}"), f[i]),
                {
                    1: "Add up the modes. A surplus leaves no mass at empty.",
                    -1: "Add up the modes. A deficit leaves no mass at full.",
                    0: "At zero rate the equation is algebraic.",
                }[sign],
                f"it solves its equation of F′R = FQ{given}",
                [rates[i] * f[i].diff(s.x) - inflow[i], boundary if sign else 0],
            )
        yield self.step(
            "LOLP",
            (self.label("lolp"), quantities["lolp"].expr),
            "Load is lost while the battery is empty in a deficit state.",
            "it is the sum of F(0) over those states",
            [quantities["lolp"].expr - sum(f[i].subs(s.x, 0) for i in s.deficit)],
        )
        curtailed = sum(rates[i] * (s.stationary[i] - f[i].subs(s.x, s.B)) for i in s.surplus)
        yield self.step(
            "Lost load",
            (self.label("lost_load_rate"), quantities["lost_load_rate"].expr),
            _LOST_LOAD,
            "lost load less curtailment is −Δ",
            [quantities["lost_load_rate"].expr - curtailed + s.drift],
        )

    def _large_distribution(self) -> Iterator[Step]:
        """Yield the steps that give LOLP and the lost load of a large model, by its constants."""
        s, rates = self.s, self.model.rates
        for name, title, weights, reason in (
            (
                "lolp",
                "LOLP",
                [1] * len(rates),
                "Load is lost while the battery is empty in a deficit state.",
            ),
            (
                "lost_load_rate",
                "Lost load",
                [-r for r in rates],
                _LOST_LOAD,
            ),
        ):
            expr = self.quantities[name].expr
            masses = sp.Add(*(weights[i] * s.modes.at(i, sp.S.Zero) for i in s.deficit))
            yield self.step(
                title,
                (self.label(name), sp.collect(masses, s.modes.constants)),
                reason,
                "",
                [expr - masses.xreplace(s.modes.solved)],
                in_full=False,
            )

    def _limit(self, expr: sp.Expr, positive_drift: bool) -> sp.Expr:
        """Return the formula's limit for large B, or a new symbol if it grows without bound."""
        growth, ranks = sp.Dummy(positive=True), self.s.ranks(positive_drift)
        powers = {sp.exp(name * self.s.B): growth**rank for name, rank in ranks.items()}
        top, bottom = (sp.Poly(p, growth) for p in sp.fraction(tidy(expr.subs(powers))))
        excess = top.degree() - bottom.degree()
        if excess == 0:
            return top.LC() / bottom.LC()
        return sp.Dummy() if excess > 0 else sp.S.Zero

    def decay(self) -> Iterator[Step]:
        """Yield the step that gives the prefactor c in LOLP ~ c·exp(−λB)."""
        prefactor, lolp = self.quantities["prefactor"].expr, self.quantities["lolp"].expr
        rate = self.s.leading(positive_drift=True)[1]
        yield self.step(
            "Prefactor",
            (self.label("prefactor"), prefactor),
            "For Δ > 0 the least root of positive real part is {rate}, and LOLP is asymptotic to "
            "c·exp(−{rate}·B).",
            "the ratio of LOLP to this asymptote tends to 1",
            [self._limit(lolp * sp.exp(rate * self.s.B), True) - prefactor],
            in_full=not self.s.is_large,
            rate=prose(rate),
        )

    def floor(self) -> Iterator[Step]:
        """Yield the step that gives the limit of LOLP at negative drift."""
        floor = self.quantities["floor"].expr
        residuals = [self._limit(self.quantities["lolp"].expr, False) - floor]
        check = "the formula for LOLP tends to it"
        if not self.s.is_large:
            residuals.append(
                self._limit(self.quantities["lost_load_rate"].expr, False) + self.s.drift
            )
            check += ", while lost load tends to −Δ"
        yield self.step(
            "Floor",
            (self.label("floor"), floor),
            "For Δ < 0 no battery brings LOLP below its limit for large B.",
            check,
            residuals,
            in_full=not self.s.is_large,
        )

    def zero_drift(self) -> Iterator[Step]:
        """Yield the step that gives LOLP at zero drift, if two states have non-zero rate."""
        if len(self.s.moving) != 2 or not self.s.roots:
            return
        limit, _, [(symbol, value)] = self.quantities["zero_drift_lolp"]
        top, bottom = sp.fraction(self.quantities.full("lolp"))
        at_zero = [e.subs(symbol, value) for e in (top, top.diff(symbol), bottom.diff(symbol))]
        at_zero = [e.replace(sp.exp, lambda u: sp.exp(tidy(u))) for e in at_zero]
        yield self.step(
            "Zero drift",
            (self.label("zero_drift_lolp"), limit),
            "At {symbol} = {value} the drift is 0 and LOLP reads 0/0. The root 0 is then double, "
            "and the same procedure gives this.",
            "l'Hopital's rule on the general formula agrees",
            [at_zero[0], at_zero[1] - limit * at_zero[2]],
            symbol=symbol,
            value=plain(value),
        )

    def size(self) -> Iterator[Step]:
        """Yield the step that gives the capacity for a target, if two states have non-zero rate."""
        if len(self.s.moving) > 2:
            return
        size = self.quantities["size"].expr
        yield self.step(
            "Size",
            (self.s.B, size),
            "Solve LOLP = δ for the capacity.",
            "LOLP at this capacity is δ",
            [self.quantities["lolp"].expr.subs(self.s.B, size) - self.s.delta],
        )

    def cgf(self) -> Iterator[Step]:
        """Yield the step that gives the cumulant generating function Λ, for two states."""
        quantities = self.quantities
        if len(self.model.rates) != 2:
            return
        cgf, matrix = quantities["cgf"].expr, quantities.tilting.tilted()
        at_roots = (matrix.subs(quantities.theta, root) for root in (0, *self.s.roots))
        yield self.step(
            "Cumulant generating function",
            (self.label("cgf"), cgf),
            "Watch the chain at the ticks of a Poisson clock of rate q, and weight each step by "
            "exp(−θ·y), where y is the energy gained. Λ is the log of the largest eigenvalue of "
            "that matrix, M(θ).",
            "exp(Λ) is an eigenvalue of M(θ), and 1 is one at θ = 0 and θ = λ",
            [
                (matrix - cgf.args[0] * sp.eye(2)).det("berkowitz"),
                *((m - sp.eye(2)).det("berkowitz") for m in at_roots),
            ],
        )

    def derivatives(self) -> Iterator[Step]:
        """Yield a step for each derivative of LOLP, if two states have non-zero rate."""
        s = self.s
        if len(s.moving) != 2 or not s.roots:
            return
        for symbol in (s.B, *self.model.symbols.values()):
            slope = self.quantities[f"dlolp_d{symbol}"].expr
            reason, check = "By the chain rule through Δ and λ.", ""
            if symbol == s.B:
                [rate] = s.roots
                square = (s.Delta / sp.fraction(self.quantities["lolp"].expr)[1]) ** 2
                if self.model.domain.sign(s.expand(slope / square / sp.exp(rate * s.B))) == -1:
                    reason = "Δ and λ have the same sign, so LOLP falls as B grows."
                    check = "it is a negative multiple of a square"
            yield self.step(
                f"Derivative in {symbol}",
                (self.label(f"dlolp_d{symbol}"), slope),
                reason,
                check,
                [self.quantities.full("lolp").diff(symbol) - slope],
            )
