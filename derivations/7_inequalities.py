from lesson import exercises, proved, say

import lolpkit as lk

forms = lk.symbolic.two_state()
say(r"""
    # Proving the bound, and that LOLP falls

    For two states we prove that $\mathrm{LOLP} > -\Delta/d$ at every capacity, and that a larger
    battery always helps. Each block below is a claim that the checker has proved.

    ## The sign of the denominator

    Lesson 1 found LOLP as a fraction. Call its denominator $D$:
""")
proved(forms, "LOLP = bΔ/(a(g - d)e^(λB) - bd)")
say(r"Split $D$ into its value with no battery and the rest, and write $\lambda$ by the drift:")
proved(forms, "a(g - d)e^(λB) - bd = (a + b)Δ + a(g - d)(e^(λB) - 1)")
proved(forms, "λ = (a + b)Δ/(d(g - d))")
say(r"""
    So $\lambda$ has the sign of $\Delta$, and then so has $e^{\lambda B} - 1$. Both parts of $D$
    have that sign, which makes $\Delta/D$ positive at any drift but zero.

    ## The bound

    Put the difference over a common denominator. The terms $bd$ cancel:
""")
proved(
    forms,
    """
    LOLP + Δ/d = Δ(bd + a(g - d)e^(λB) - bd)/(d(a(g - d)e^(λB) - bd))
               = a(g - d)e^(λB)Δ/(d(a(g - d)e^(λB) - bd))
    """,
)
say(r"""
    That is $\Delta/D$ times positive factors. At zero drift the bound is 0, and LOLP is positive:
""")
proved(forms, "LOLP = bd/((a + b)(aB + d)) if Δ = 0")
proved(forms, "LOLP > -Δ/d")
say("## A larger battery helps\n\nOnly $D$ depends on the capacity, so")
proved(forms, "dLOLP/dB = -ab(g - d)Δλe^(λB)/(a(g - d)e^(λB) - bd)^2")
say(r"""
    The product $\Delta\lambda$ is positive, and the denominator is a square. At zero drift the
    formula above plainly falls too.
""")
proved(forms, "dLOLP/dB < 0")
say(r"""
    The checker argues in the same way. It takes each sign of the drift in turn, replaces
    $e^{\lambda B}$ by a symbol that lies above 1 or between 0 and 1, and finds the sign of each
    factor of what is left.
""")
exercises(
    forms,
    ("Bound LOLP by its value with no battery.", "LOLP < b/(a + b) if B > 0"),
    (r"For positive drift, bound it by $e^{-\lambda B}$.", "LOLP <= e^(-λB) if Δ > 0"),
    ("Does LOLP stay above a millionth, whatever the battery?", "LOLP > 1e-6"),
)
