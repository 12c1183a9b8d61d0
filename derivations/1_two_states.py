from lesson import exercises, say

import lolpkit as lk

forms = lk.symbolic.two_state()
say("""
    # The two-state model

    A source turns on at rate $a$ and off at rate $b$. While on it makes $g$, and it always faces a
    demand $d < g$. The battery holds at most $B$. We write a differential equation for the
    distribution of charge, solve it by eigenvectors, and fix the constants at the two ends of the
    battery. In Python the model is `forms = lk.symbolic.two_state()`.
""")
say(forms.derivation.markdown())
exercises(
    forms,
    ("Write the balance of flow between the two states.", "a*pi_0 = b*pi_1"),
    ("What is LOLP with no battery?", "lolp = b/(a + b) if B = 0"),
    (r"Write $\lambda$ as a multiple of the drift.", "λ = (a + b)Δ/(d(g - d))"),
    ("Is the battery ever empty while the source is on?", "F_1(0) = 0"),
)
