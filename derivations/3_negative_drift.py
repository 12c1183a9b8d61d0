from lesson import exercises, say, show

import lolpkit as lk

forms = lk.symbolic.two_state()
say(r"""
    # Negative drift: a bound from energy balance

    In the long run the battery gains nothing. So the mean net generation $\Delta$ is all accounted
    for by surplus thrown away when it is full and load lost when it is empty:

    $$
    \text{lost load} = -\Delta + \text{curtailment}
    $$

    For two states, curtailment is $(g - d)(\pi_1 - F_1(B^-))$, and the checker proves that both
    sides equal
""")
show(r"\text{lost load}", forms.short("lost_load_rate"))
g, d, x, B = (forms.symbols[name] for name in "gdxB")
curtailment = (g - d) * (forms.stationary[1] - forms["F_1"].subs(x, B))
assert forms.check("lost_load_rate", curtailment - forms.drift)

say(r"""
    A finite battery is sometimes full, so curtailment is positive and lost load exceeds $-\Delta$.
    No outage loses power faster than $|r_{\min}|$. Hence, at every capacity,

    $$
    \mathrm{LOLP} \ge \frac{\text{lost load}}{|r_{\min}|} > \frac{\Delta}{r_{\min}}
    $$

    As $B$ grows, curtailment vanishes. With one deficit state the first inequality is an equality
    too, so the bound is the floor:
""")
show(r"\mathrm{LOLP}_\infty", forms.short("floor"))

say("""
    With two deficit states some outages are shallower than the worst. Take three states that jump
    to each other at rate 1, with net rates $(-2, -1, 1)$.
""")
forms = lk.symbolic.derive([[-2, 1, 1], [1, -2, 1], [1, 1, -2]], [-2, -1, 1])
show(r"\Delta / r_{\min}", forms.drift / -2)
show(r"\mathrm{LOLP}_\infty", forms.floor.radsimp().expand())
verdict = forms.check("floor = Delta/(-2)")
assert verdict.status == "refuted"
say(f"The claim that they are equal is {verdict.status}: {verdict.reason}.")
exercises(
    lk.symbolic.two_state(),
    ("For two states, write the energy balance.", "LLR = curtailment - Delta"),
    ("Where does curtailment go as $B$ grows?", "limit(curtailment, B, oo) = 0 if Delta < 0"),
    (r"Is $-\Delta/d$ the limit of LOLP at every drift?", "limit(lolp, B, oo) = -Delta/d"),
)
