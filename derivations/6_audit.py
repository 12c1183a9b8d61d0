import sympy as sp
from lesson import exercises, say

import lolpkit as lk

forms = lk.symbolic.two_state()
say("""
    # An audit of the paper

    The formulas of Deulkar, Nair and Kulkarni, *Sizing Storage for Reliable Renewable Integration*,
    put to the checker. General statements are tried on the two-state model.
""")


def verdict(claim, formula=None):
    return "The claim is " + str(forms.check(claim, formula)).splitlines()[0]


printed_lolp = "(-Delta/d)/(1 - (a*g - a*d)/(b*d)*exp((a + b)*Delta*B/((g - d)*d)))"
claims = {
    "Drift": "drift = (a*g - a*d - b*d)/(a + b)",
    "LOLP": f"lolp = {printed_lolp}",
    "Limit for negative drift, which is also the lower bound": "floor = -Delta/d",
    "Decay rate": "lambda = a/d - b/(g - d)",
    "Prefactor": "prefactor = (b/a)*(a + b)/(g - d)*Delta",
    "Prefactor without the factor a + b": "prefactor = b*Delta/(a*(g - d))",
    "Absolute sizing, offered only as an estimate": "size = log(1/delta)/lambda",
    "Zero drift, where the printed LOLP is 0/0": "zero_drift_lolp = b*d/((a + b)*(a*B + d))",
}
for title, claim in claims.items():
    say(f"## {title}\n\n`{claim}`\n\n{verdict(claim)}")

say(r"""
    ## The limit that defines Λ

    The lemma says that $\Lambda$ is the logarithm of the spectral radius of $M(\theta)$. A line of
    its proof drops the logarithm.
""")
a, b, g, d, q, theta = (forms.symbols[name] for name in ("a", "b", "g", "d", "q", "theta"))
matrix = sp.diag(q - theta * d, q + theta * (g - d)).inv() * sp.Matrix([[q - a, a], [b, q - b]])
radius = (matrix.trace() + sp.sqrt(matrix.trace() ** 2 - 4 * matrix.det())) / 2
say(f"- With it: {verdict('cgf', sp.log(radius))}\n- Without it: {verdict('cgf', radius)}")

epsilon = sp.Symbol("epsilon", positive=True)
B, rate, c = sp.symbols("B lambda c", positive=True)
tail = c * sp.exp(-rate * B)
factor = sp.simplify(tail.subs(B, B + sp.log(1 / epsilon) / rate) / tail)
say(rf"""
    ## Relative sizing

    The paper adds $\ln(1/\epsilon)/\lambda$ to a battery whose LOLP is $L$, and calls the new LOLP
    $L/\epsilon$. Under its own approximation $c e^{{-\lambda B}}$, the addition multiplies LOLP by
    ${sp.latex(factor)}$. So the rule holds for a target of $L\epsilon$.

    ## Power limits

    The paper treats power limits as a change to the rates. That holds for charging. A discharge
    limit also sheds load while the battery has charge, and that time belongs in LOLP. With
    $a = b = 1$, $g = 3$, $d = 1$, a limit of 1/2 and $B = 10$:
""")
plant = lk.two_state(1, 1, 3, 1)
clipped = lk.lolp(plant.with_rates(["-1/2", 2]), 10)
limited = lk.lolp(plant.with_battery(lk.Battery(discharge_limit="1/2")), 10)
say(f"clipping the rate gives {clipped:.3g}, while load is in fact lost {limited:.3g} of the time.")
exercises(
    forms,
    (
        "For which jump rates is the printed prefactor right?",
        "c = (b/a)(a + b)Δ/(g - d) if a + b = 1",
    ),
    ("Is the paper's lower bound strict?", "lolp > -Delta/d"),
)
