"""Write the steps of the derivation for n identical sources that come after the drift."""

from collections.abc import Iterator

import sympy as sp

from lolpkit.symbolic.algebra.tidy import tidy
from lolpkit.symbolic.solving.derivation import Step, checked_step
from lolpkit.symbolic.solving.identical import SourcesSolution, a, b, d, g
from lolpkit.symbolic.solving.quantities import Quantities


def source_steps(quantities: Quantities, s: SourcesSolution) -> Iterator[Step]:
    """Yield the checked steps for each mode, for the finite battery, and for the unlimited one."""
    for j in range(1, s.model.n + 1):
        yield from _mode(s, j)
    yield from _finite(quantities, s)
    yield from _infinite(quantities, s)


def _mode(s: SourcesSolution, j: int) -> Iterator[Step]:
    """Yield the steps that give the exponent and the generating function of mode j."""
    n, m, w, z = s.model.n, s.split(j), s.w, s.modes.exponents[j]
    (p, q), (c0, c1, c2) = s.pair(j), s.quadratic(m)
    quadratic = c2 * z**2 + c1 * z + c0
    if j == 1:
        reason = (
            "Try F_i = v_i·exp(z·x) in F′R = FQ, and put V(w) = Σ v_i·w^i. Then "
            "(aw² + (gz + b − a)w − b)·V′ = (dz − na + naw)·V. A polynomial solves that only if it "
            "has the roots of the bracket, m and n − m times, and each m makes z the root of a "
            "quadratic. For m = 0 the roots are 0, whose mode is π, and this one, which is λ."
        )
    elif 2 * m == n:
        reason = f"For m = {m} the quadratic is a square."
    else:
        reason = f"A root for m = {m}. It is positive if state {j - 1} is in deficit."
        if m == j - 1:
            yield checked_step(
                f"Quadratic for m = {m}",
                (quadratic, sp.S.Zero),
                f"Its first coefficient is the product of the rates of states {m} and {n - m}.",
                "it is the square of the condition on m",
                [
                    (z * (n * g - 2 * d) + n * (a + b)) ** 2
                    - (n - 2 * m) ** 2 * ((g * z + b - a) ** 2 + 4 * a * b)
                    - 4 * quadratic
                ],
            )
    yield checked_step(
        f"Exponent {z}",
        (z, s.roots[z]),
        reason,
        "the quadratic vanishes",
        [quadratic.subs(z, s.roots[z])],
    )

    def in_full(expr: sp.Expr) -> sp.Expr:
        return expr.xreplace(s.chances).xreplace({z: s.roots[z]})

    if m:
        yield checked_step(
            f"Chances for {z}",
            (sp.Tuple(p, q), sp.Tuple(s.chances[p], s.chances[q])),
            "The roots of the bracket are 1 − 1/p and 1 − 1/q.",
            "the mode's mean output is d",
            [in_full(g * (m * p + (n - m) * q) - d)],
        )
    slope = m * p / (1 - p + p * w) + (n - m) * q / (1 - q + q * w)
    equation = (a * w**2 + (g * z + b - a) * w - b) * slope - (d * z - n * a + n * a * w)
    yield checked_step(
        f"Mode {j}",
        (
            sp.Add(*(v * w**i for i, v in s.modes.vectors[j].items())),
            (1 - p + p * w) ** m * (1 - q + q * w) ** (n - m),
        ),
        "The generating function, scaled so that the mode sums to 1.",
        "it solves the equation for V",
        [in_full(sp.numer(tidy(equation)))],
    )


def _finite(quantities: Quantities, s: SourcesSolution) -> Iterator[Step]:
    """Yield the steps that give the boundary conditions, LOLP and the lost load."""
    modes, n = s.modes, s.model.n
    for i, (left, right) in modes.conditions.items():
        end = f"full at once, so F_{i}(B) = π_{i}" if right else f"empty at once, so F_{i}(0) = 0"
        yield checked_step(
            f"Boundary condition in state {i}",
            (left, right),
            "F is a sum of the modes, and these linear equations fix its constants k. " * (not i)
            + f"The battery leaves {end}.",
            "",
            [left - sum(k * left.coeff(k) for k in modes.constants)],
        )

    def moments(weights: list[sp.Expr]) -> Iterator[sp.Expr]:
        for vector in modes.vectors[1:]:
            yield sum(weights[i] * modes.entries[v] for i, v in vector.items())

    yield checked_step(
        "LOLP",
        (quantities.label("lolp"), s.lolp),
        "It is the sum of F(0) over all states, since a surplus adds nothing.",
        "each mode sums to 1",
        (total - 1 for total in moments([sp.S.One] * (n + 1))),
    )
    yield checked_step(
        "Lost load",
        (quantities.label("lost_load_rate"), s.lost_load),
        "Weight the share of time at empty in each state by its deficit. Only the mode π is left.",
        "every other mode has a mean net rate of 0",
        (mean.xreplace(s.chances) for mean in map(tidy, moments(s.model.rates))),
    )


def _infinite(quantities: Quantities, s: SourcesSolution) -> Iterator[Step]:
    """Yield the steps that give the unlimited battery's constants, the prefactor and the floor."""
    z, v, c, h = s.modes.exponents, s.modes.vectors, s.weighted("c"), s.weighted("h")

    def slope_at(j: int, others: dict[int, sp.Symbol]) -> sp.Expr:
        """Of the polynomial whose roots are those exponents."""
        return sp.Mul(*(s.z - z[i] for i in others)).diff(s.z).xreplace({s.z: z[j]})

    for j, name in c.items():
        ratios = (tidy((z[j] - z[i]) / z[i]) for i in c if i != j)
        yield checked_step(
            f"Weight {name}",
            (name, s.weights[name]),
            (
                "For Δ > 0, take away the bottom of the battery. Only the modes that grow toward "
                "full are left. The chain moves by single steps, so the conditions at full give "
                "F_0 and make its first derivatives 0. That is a Vandermonde system. "
            )
            * (j == 1)
            + "Lagrange's formula solves it.",
            "it is the value at 0 of Lagrange's polynomial",
            [tidy(sp.Mul(s.weights[name], *ratios)) * (-1) ** (len(c) - 1) - v[0][0] / v[j][0]],
        )
    yield checked_step(
        "Infinite buffer",
        (quantities.label("infinite_buffer"), s.infinite_buffer),
        "The share of time that this battery is more than B below full. LOLP is less.",
        "",
        [sp.Integer(len(s.infinite_buffer.atoms(sp.exp)) - len(s.deficit))],
    )
    for j, name in h.items():
        yield checked_step(
            f"Weight {name}",
            (name, s.weights[name]),
            "Near empty, a large battery has only π, the mode of λ, and the modes that decay. "
            * (j == 0)
            + "The conditions at empty make the constants proportional to these weights.",
            "it is the residue of Lagrange's formula",
            [s.weights[name] * v[j][s.model.n] * slope_at(j, h) - 1],
        )
    for title, name, j, scale, reason in (
        ("Prefactor", "prefactor", 1, c[1], "For Δ > 0, k_1 is asymptotic to c_1·exp(−λB)."),
        ("Floor", "floor", 0, 1, "For Δ < 0, k_0 tends to 1."),
    ):
        value = quantities[name].expr
        yield checked_step(
            title,
            (quantities.label(name), value),
            f"{reason} That fixes the scale of the weights.",
            "",
            [
                s.lolp.xreplace(
                    {k: scale * h.get(i, 0) / h[j] for i, k in enumerate(s.modes.constants)}
                )
                - value
            ],
        )
