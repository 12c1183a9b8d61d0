from lesson import exercises, proved, say, show

import lolpkit as lk

forms = lk.symbolic.two_state()
say(r"""
    # The time to an outage

    Let $T_i(x)$ be the mean time until load is first lost, starting in state $i$ with charge $x$.
    In a short time $h$ the charge moves by $r_i h$, the state may jump, and $h$ has been spent. So

    $$
    -d\,T_0' + a\,(T_1 - T_0) = -1, \qquad (g - d)\,T_1' + b\,(T_0 - T_1) = -1.
    $$

    An empty battery in the deficit has already failed. A full one in the surplus waits for the next
    deficit, which takes $1/b$ on average. These are the boundary conditions:
""")
proved(forms, "T_0(0) = 0")
proved(forms, "T_1(B) = T_0(B) + 1/b")
say(r"""
    Divide each equation by its rate and subtract. The gap $G = T_1 - T_0$ then has an equation of
    its own, $G' = -\lambda G - g/(d(g - d))$, with the same $\lambda = a/d - b/(g - d)$ as LOLP.
    Solve it downward from $G(B) = 1/b$, and integrate $T_0' = (1 + aG)/d$ upward from 0:
""")
show("T_0(x)", forms.short("T_0"))
say(r"""
    ## Why it grows like $e^{\lambda B}$

    With positive drift the battery keeps coming back to full. Each time that it leaves, it makes a
    *try* at reaching empty. A try that fails is short, however large the battery. A try succeeds
    with a chance that falls like $e^{-\lambda B}$, since it has to cross every level against the
    drift. So about $e^{\lambda B}$ tries are needed:
""")
proved(forms, "limit(T_0(B)*exp(-lambda*B), B, oo) = a*(g - d)/(b*d*lambda*Delta) if Delta > 0")
say(r"""
    The charge at the start hardly matters. It enters through the factor $1 - e^{-\lambda x}$, which
    is the chance that an unlimited battery would never fail. For $a = b = d = 1$ and $g = 3$:
""")
time = lk.symbolic.evaluator(forms.time_to_outage[0])
print("| $B$ | from full | from half full |\n|---|---|---|")
for capacity in (2, 10, 20, 40):
    full, half = (float(time(a=1, b=1, g=3, d=1, B=capacity, x=capacity / k)) for k in (1, 2))
    print(f"| {capacity} | {full:.6g} | {half:.6g} |")
print()
say("With negative drift the battery simply runs down, at its mean rate:")
proved(forms, "limit(T_0(B)/B, B, oo) = -1/Delta if Delta < 0")
exercises(
    forms,
    ("Is a start in the surplus always better?", "T_1(x) > T_0(x)"),
    (
        "Outages begin at the rate a·LOLP. For a large battery, is the mean time one over that?",
        "limit(T_0(B)*a*LOLP, B, oo) = 1 if Delta > 0",
    ),
    (
        "Outages come in clusters, since one leaves the battery empty. How many are in a cluster?",
        "limit(T_0(B)*a*LOLP, B, oo) = a/(d*lambda) if Delta > 0",
    ),
)
