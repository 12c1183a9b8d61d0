"""Read each named quantity, such as "lolp", off the solution, with the domain where it holds."""

import functools
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import sympy as sp

from lolpkit.support.errors import InputError, NoClosedFormError
from lolpkit.support.scalars import brief
from lolpkit.symbolic.algebra.domain import Domain
from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.printing.text import plain
from lolpkit.symbolic.solving.identical import Sources, SourcesSolution
from lolpkit.symbolic.solving.model import SymbolicModel
from lolpkit.symbolic.solving.passage import mean_times
from lolpkit.symbolic.solving.solution import Solution
from lolpkit.symbolic.solving.tilting import Tilting
from lolpkit.symbolic.solving.unbounded import tail_weights

ALIASES = {
    "Delta": "drift",
    "lambda": "decay_rate",
    "LOLP": "lolp",
    "LLR": "lost_load_rate",
    "lolp_floor": "floor",
    "Lambda": "cgf",
    "curtailment": "curtailment_rate",
}

_UNSOLVABLE = "LOLP = delta cannot be solved for B in closed form; see lk.size"
_LABELS = {
    "decay_rate": "lambda",
    "lolp": "LOLP",
    "lost_load_rate": "LLR",
    "prefactor": "c",
    "floor": "LOLP_oo",
    "infinite_buffer": "G",
    "zero_drift_lolp": "LOLP_0",
}


class Quantity(NamedTuple):
    """A closed form, with the values of the parameters for which it holds."""

    expr: sp.Expr  # It uses abbreviations such as Δ and λ.
    domain: Domain
    fixed: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()  # The quantity fixes these parameters.


class Quantities:
    """The quantities of one model by name. Each is derived when it is first looked up."""

    def __init__(self, model: SymbolicModel) -> None:
        self.model, self.domain = model, model.domain
        has_many = isinstance(model, Sources) and model.n > 2
        self.solution = solution = SourcesSolution(model) if has_many else Solution(model)
        self.tilting = Tilting(model)
        self.theta, self.q = self.tilting.theta, self.tilting.q
        self.variables = [
            *model.symbols.values(),
            solution.B,
            solution.x,
            solution.delta,
            solution.z,
            self.theta,
            self.q,
        ]
        self._done: dict[str, Quantity] = {}
        self._recipes: dict[str, Callable[[], Quantity]] = {
            "drift": self._drift,
            "characteristic_polynomial": self._characteristic_polynomial,
            "decay_rate": self._decay_rate,
            "lolp": lambda: Quantity(solution.lolp, self.domain),
            "lost_load_rate": lambda: Quantity(solution.lost_load, self.domain),
            "curtailment_rate": lambda: Quantity(solution.curtailment, self.domain),
            "mean_charge": lambda: Quantity(solution.mean_charge(), self.domain),
            "zero_drift_lolp": self._zero_drift_lolp,
            "floor": self._floor,
            "prefactor": self._prefactor,
            "size": self._size,
            "cgf": self._cgf,
        }
        if isinstance(model, Sources):
            self.variables += [SourcesSolution.w] if has_many else []
            self._recipes["infinite_buffer"] = self._infinite_buffer
        for i in range(len(model.rates)):
            self._recipes[f"pi_{i}"] = functools.partial(self._stationary, i)
            self._recipes[f"F_{i}"] = functools.partial(self._distribution, i)
        if sorted(model.signs) == [-1, 1]:
            for i in (0, 1):
                self._recipes[f"T_{i}"] = functools.partial(self._time_to_outage, i)
        for symbol in (solution.B, *model.symbols.values()):
            self._recipes[f"dlolp_d{symbol}"] = functools.partial(self._derivative, symbol)
        # Only claims use these, to give a meaning to the paper's notation.
        self._unlisted: dict[str, Callable[[], Quantity]] = {
            "reversed_above": functools.partial(self._tail, 1),
            "forward_above": functools.partial(self._tail, -1),
            "reversed_prefactor": self._reversed_prefactor,
            "theta_star": self._theta_star,
            "rho_M": self._largest_eigenvalue,
        }
        states = range(len(model.rates))
        for letter, i, j in product("MP", states, states):
            self._unlisted[f"{letter}_{i}_{j}"] = functools.partial(self._entry, letter, i, j)

    def label(self, name: str) -> sp.Expr:
        """Return the symbol by which a derivation shows the quantity, such as λ or F_0(x)."""
        fresh, s = self.model.fresh, self.solution
        if name.startswith("dlolp_d"):
            [symbol] = (v for v in self.variables if f"dlolp_d{v}" == name)
            return sp.Derivative(self.label("lolp"), symbol)
        if name.startswith(("F_", "T_")):
            return sp.Function(fresh(name).name)(s.x)
        if name == "characteristic_polynomial":
            return sp.Function(fresh("p").name)(s.z)
        if name.startswith(("rho_M", "M_")):
            return sp.Function(fresh(name).name)(self.theta)
        if name == "cgf":
            return sp.Function(fresh("Lambda").name)(self.theta)
        return {"drift": s.Delta, "size": s.B}.get(name) or fresh(_LABELS.get(name, name))

    def __iter__(self) -> Iterator[str]:
        return iter(self._recipes)

    def __contains__(self, name: str) -> bool:
        return ALIASES.get(name, name) in self._recipes

    def __getitem__(self, name: str) -> Quantity:
        if name not in self and name not in self._unlisted:
            raise InputError(f"quantity: {brief(name)} is not one of {', '.join(self._recipes)}")
        name = ALIASES.get(name, name)
        if name not in self._done:
            self._done[name] = (self._recipes | self._unlisted)[name]()
        return self._done[name]

    def full(self, name: str) -> sp.Expr:
        """Return the quantity's formula, written out in the model's parameters."""
        return self.solution.expand(self[name].expr)

    def _stationary(self, i: int) -> Quantity:
        """Return π_i, the long-run share of time in state i."""
        return Quantity(self.solution.stationary[i], self.domain)

    def _drift(self) -> Quantity:
        """Return the drift Δ, which is the mean net rate."""
        return Quantity(self.solution.drift, self.domain)

    def _characteristic_polynomial(self) -> Quantity:
        """Return det(z·I − K), whose roots are the exponents of the solution."""
        return Quantity(self.solution.polynomial, self.domain)

    def _distribution(self, i: int) -> Quantity:
        """Return F_i(x), the probability of state i with a charge of at most x."""
        s = self.solution
        return Quantity(s.tidy(s.distribution(s.x)[i]), self._within_battery())

    def _time_to_outage(self, i: int) -> Quantity:
        """Return T_i(x), the mean time to the first outage from state i and charge x."""
        return Quantity(mean_times(self.solution)[i], self._within_battery())

    def _within_battery(self) -> Domain:
        """Return the model's domain with the added condition x ≤ B."""
        s = self.solution
        return self.domain.where(s.B - s.x, f"{s.x} must not exceed {s.B}", strict=False)

    def _where_drift(self, sign: int) -> Domain:
        """Return the model's domain where the drift has this sign, or raise if it never does."""
        word, drift = "positive" if sign > 0 else "negative", self.solution.drift
        if self.domain.sign(drift) in (0, -sign) or not self.solution.roots:
            raise NoClosedFormError(f"this needs {word} drift, a surplus state and a deficit state")
        return self.domain.where(sign * drift, f"the drift {plain(drift)} must be {word}")

    def _decay_rate(self) -> Quantity:
        """Return λ, the rate at which LOLP decays with the capacity at positive drift."""
        self._where_drift(1)
        rate = self.solution.leading(positive_drift=True)[1]
        # It is an eigenvalue at any drift.
        return Quantity(self.solution.expand(rate), self.domain)

    def _prefactor(self) -> Quantity:
        """Return c in LOLP ~ c·exp(−λB), for positive drift."""
        domain = self._where_drift(1)
        return Quantity(self.solution.leading(positive_drift=True)[0], domain)

    def _floor(self) -> Quantity:
        """Return the limit of LOLP for a large battery, at negative drift."""
        domain = self._where_drift(-1)
        return Quantity(self.solution.leading(positive_drift=False)[0], domain)

    def _infinite_buffer(self) -> Quantity:
        """Return the share of time that a battery with no bottom is more than B below full."""
        s = SourcesSolution(self.model)
        # Otherwise the modes have other names.
        is_named = isinstance(self.solution, SourcesSolution)
        tail = s.infinite_buffer if is_named else s.expand(s.infinite_buffer)
        return Quantity(tail, self._where_drift(1))

    def _tail(self, drift_sign: int) -> Quantity:
        """Return the tail of a battery that is unbounded against a drift of sign 1 or −1."""
        if drift_sign > 0 and "infinite_buffer" in self:
            return self["infinite_buffer"]
        s, domain = self.solution, self._where_drift(drift_sign)
        terms = (w * sp.exp(-drift_sign * z * s.B) for z, w in tail_weights(s, drift_sign).items())
        return Quantity(sp.Add(*terms), domain)

    def _reversed_prefactor(self) -> Quantity:
        """Return the limit of exp(λB) times the tail at positive drift."""
        s, (slowest, domain, _) = self.solution, self["theta_star"]
        weights = s.weighted("c") if isinstance(s, SourcesSolution) else None
        return Quantity(weights[1] if weights else tail_weights(s, 1)[slowest], domain)

    def _zero_drift_lolp(self) -> Quantity:
        """Return LOLP at zero drift, by solving Δ = 0 for one parameter and deriving anew."""
        model, s = self.model, self.solution
        if s.drift == 0:
            return self["lolp"]
        for symbol in model.symbols.values():
            slope = tidy(s.drift.diff(symbol))
            if slope.has(symbol) or model.generator.has(symbol) or slope == 0:
                continue
            value = tidy(symbol - s.drift / slope)
            if self.domain.sign(value / symbol) == 1 and self.domain.sign(slope * symbol) == 1:
                rates = [tidy(rate.subs(symbol, value)) for rate in model.rates]
                balanced = Quantities(SymbolicModel(model.generator, rates, model.signs))
                lolp = balanced.full("lolp").xreplace({balanced.solution.B: s.B})
                return Quantity(lolp, balanced.domain, ((symbol, value),))
        raise NoClosedFormError("no single parameter of the rates can always make the drift zero")

    def _size(self) -> Quantity:
        """Return the capacity at which LOLP equals δ, or raise if that has no closed form."""
        s, lolp = self.solution, self["lolp"].expr
        growing = lolp.atoms(sp.exp) or {s.B}
        if s.is_large:
            raise NoClosedFormError(_UNSOLVABLE)
        unknown = sp.Dummy()
        equation = sp.fraction(tidy(lolp.xreplace(dict.fromkeys(growing, unknown)) - s.delta))[0]
        if len(growing) > 1 or equation.has(s.B) or not equation.has(unknown):
            raise NoClosedFormError(_UNSOLVABLE)
        value = s.tidy(-equation.subs(unknown, 0) / equation.diff(unknown))
        unaided = tidy(sp.Add(*(s.stationary[i] for i in s.deficit)))
        domain = self.domain.where(
            unaided - s.delta,
            f"{s.delta} must not exceed {unaided}, the LOLP with no battery",
            strict=False,
        )
        if growing == {s.B}:
            return Quantity(value, domain)
        domain = domain.where(s.expand(value), f"{s.delta} must exceed the floor of LOLP")
        return Quantity(sp.log(value) * s.B / growing.pop().args[0], domain)

    def _derivative(self, symbol: sp.Symbol) -> Quantity:
        """Return the partial derivative of LOLP in one parameter, or in the capacity."""
        s, lolp = self.solution, self["lolp"].expr
        if isinstance(s, SourcesSolution):  # Its constants depend on everything.
            return Quantity(s.expand(lolp).diff(symbol), self.domain)
        # LOLP times its logarithmic derivative, one factor and one chain-rule path at a time.
        paths = {symbol: sp.S.One} | {name: value.diff(symbol) for name, value in s.names.items()}
        terms = (
            s.tidy(factor.diff(name) / factor * inner)
            for factor in sp.Mul.make_args(lolp)
            for name, inner in paths.items()
        )
        slope = lolp * sp.Add(*terms)
        return Quantity(s.tidy(slope) if symbol == s.B else slope, self.domain)

    def _entry(self, letter: str, i: int, j: int) -> Quantity:
        """Return one entry of the uniformized matrix "P", or of the tilted matrix "M"."""
        matrix = self.tilting.tilted() if letter == "M" else self.tilting.uniformized()
        return Quantity(matrix[i, j], self.tilting.domain(is_tilted=letter == "M"))

    def _largest_eigenvalue(self) -> Quantity:
        """Return the largest eigenvalue of the tilted matrix M(θ)."""
        return Quantity(self.tilting.largest_eigenvalue(), self.tilting.domain(is_tilted=True))

    def _cgf(self) -> Quantity:
        """Return Λ(θ), the logarithm of the largest eigenvalue of M(θ)."""
        eigenvalue, domain, _ = self["rho_M"]
        return Quantity(sp.log(eigenvalue), domain)

    def _theta_star(self) -> Quantity:
        """Return the supremum θ* of the θ > 0 with Λ(θ) < 0, for positive drift.

        Λ is convex, falls from Λ(0) = 0, and grows without bound. So every eigenvalue of M(θ) is
        inside the unit circle between 0 and θ*, where one reaches 1. Thus θ* is the least positive
        root of det(I − M(θ)), which is a multiple of the characteristic polynomial at θ.
        """
        s, domain = self.solution, self._where_drift(1)
        [least] = (root for root, rank in s.ranks(positive_drift=True).items() if rank == 1)
        return Quantity(least, domain)
