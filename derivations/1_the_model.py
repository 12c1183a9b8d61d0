from lesson import Lesson

lesson = Lesson(__file__, "1. Can a battery make the wind reliable?")
lesson.say(r"""
    A turbine makes, on average, half as much again as a village needs. But the wind comes and goes,
    so the village buys a battery. For what share of the time will it still be without power? That
    share is the *loss-of-load probability*, or LOLP.

    This lesson sets up the model, and finds what can be said before any equation is solved. You need
    to know what a continuous-time Markov chain is. lolpkit's checker has proved the displayed formulas
    of this course exactly as they are printed, with two exceptions. Those for self-discharge in lesson 7
    come from a derivation that checks its own steps, and lesson 8 labels each formula with its evidence.

    ## The model

    The turbine is off in state 0 and on in state 1. It starts at the rate $a$ and stops at the rate
    $b$. While it runs it makes the power $g$, and the village always wants the power $d < g$. The
    *net rate* $r_i$ is generation less demand in state $i$, and the *generator* $Q$ holds the rates
    of the jumps.
""")
lesson.run("""
    import matplotlib.pyplot as plt

    import lolpkit as lk

    forms = lk.symbolic.two_state()  # This is the model in symbols.
    plant = lk.two_state(a=1, b=1, g=3, d=1)  # This is the same model in numbers.
""")
lesson.say(r"""
    $$
    Q = \begin{bmatrix} -a & a \\ b & -b \end{bmatrix}
    $$

    $$
    r = \begin{bmatrix} -d & g - d \end{bmatrix}
    $$

    The battery's charge moves at the net rate, except that it cannot fall below 0 or rise above the
    *capacity* $B$. A surplus that meets a full battery is thrown away, which is called *curtailment*.
    A deficit that meets an empty battery is an *outage*. Here is a stretch of time with $B = 3$.
""")
lesson.figure(
    "path",
    "The charge rises and falls in straight lines, and now and then rests at empty.",
    """
    _, ax = plt.subplots(figsize=(8, 2.6))
    lk.report.plot_path(lk.simulate.path(plant, capacity=3, duration=60, seed=4), ax=ax);
    """,
)
lesson.say(r"""
    The outages come in clusters, because each one leaves the battery empty for the next calm.

    ## How often is the turbine off?

    Let $\pi_i$ be the long-run share of time in state $i$. The turbine starts as often as it stops, so

    $$
    a \pi_0 = b \pi_1
    $$

    The two shares add up to 1. Put $\pi_1 = 1 - \pi_0$ into that balance, and collect the terms:

    $$
    \begin{aligned}
    a \pi_0 &= b - b \pi_0 \\
    (a + b) \pi_0 &= b \\
    \pi_0 &= \frac{b}{a + b} \\
    \pi_1 &= \frac{a}{a + b}
    \end{aligned}
    $$

    With no battery, every calm is an outage:

    $$
    \mathrm{LOLP} = \frac{b}{a + b} \quad (B = 0)
    $$

    ## The drift

    The *drift* $\Delta$ is the long-run mean of the net rate. It is the mean generation less the demand:

    $$
    \begin{aligned}
    \Delta &= -d \pi_0 + (g - d) \pi_1 \\
    &= g \pi_1 - d \\
    &= \frac{a g - a d - b d}{a + b}
    \end{aligned}
    $$

    Our plant has $\Delta = 1/2$. A battery can move energy from one time to another, but it cannot make
    any. So we should expect the sign of the drift to matter a great deal.

    ## The balance of energy

    Over a long time $t$, generation exceeds demand by about $\Delta t$. At most $B$ of that can be in
    the battery, which is nothing in comparison. The rest must be the energy that was curtailed, less
    the demand that was never served. Call their long-run rates $O_{\mathrm{avg}}$ and $\mathrm{LLR}$,
    the *lost-load rate*. Then

    $$
    \Delta = O_{\mathrm{avg}} - \mathrm{LLR}
    $$

    In an outage the whole demand $d$ is lost, so

    $$
    \mathrm{LLR} = d \cdot \mathrm{LOLP}
    $$

    A long enough spell of wind fills any battery, so some energy is always curtailed. Therefore

    $$
    \mathrm{LOLP} = \frac{O_{\mathrm{avg}} - \Delta}{d} > -\frac{\Delta}{d}
    $$

    ## What it means

    If the drift is positive, this bound says nothing. If it is negative, the bound is a *floor* that no
    battery can break. Raise our village's demand from 1 to 2. Then $\Delta = -1/2$, and the village is
    dark for over a quarter of the time, whatever it spends on storage.
""")
lesson.figure(
    "floor",
    "LOLP falls to zero with the capacity at a demand of 1, and levels off at a quarter at a demand of 2.",
    """
    _, ax = plt.subplots(figsize=(6, 3.2))
    capacities = [k / 4 for k in range(61)]
    for d, label in ((2, "d = 2: negative drift"), (1, "d = 1: positive drift")):
        ax.plot(capacities, lk.lolp(lk.two_state(1, 1, 3, d), capacities), label=label)
    ax.axhline(1 / 4, color="gray", linestyle=":", label="the floor for d = 2")
    ax.set(xlabel="Capacity B", ylabel="LOLP")
    ax.legend();
    """,
)
lesson.say("[The next lesson](2_two_states.md) finds the formula for these curves.")

lesson.exercise(
    """
    Calms last 2 hours on average, and spells of wind last 6. For what share of the time is the turbine
    off?
    """,
    'forms.question("pi_0", given={"a": "1/2", "b": "1/6"})',
    "A state that is left at the rate $a$ lasts $1/a$ on average. Which rate ends a calm?",
    r"""
    A calm ends when the turbine starts, so $a = 1/2$ and $b = 1/6$.

    $$
    \pi_0 = \frac{1/6}{1/2 + 1/6} = \frac{1}{4} \quad (a = 1/2, b = 1/6)
    $$
    """,
)
lesson.exercise(
    "Write the floor of LOLP at negative drift as a formula in $a$, $b$, $g$ and $d$.",
    'forms.question("floor")',
    r"Put the formula for $\Delta$ into $-\Delta/d$.",
    r"""
    The floor is the share of the demand that the mean generation does not cover:

    $$
    \mathrm{LOLP}_\infty = -\frac{g \pi_1 - d}{d} = 1 - \frac{a g}{(a + b) d}
    $$
    """,
)
lesson.exercise(
    r"""
    Find $O_{\mathrm{avg}}$, the mean power that is curtailed, as a formula in the parameters, $\Delta$
    and LOLP. Then decide whether a larger battery raises it or lowers it (this part is not marked).
    """,
    'forms.question("curtailment_rate", using=["Delta", "lolp"])',
    "Use the balance of energy, and what is lost during an outage.",
    r"""
    A larger battery lowers LOLP. It thus lowers curtailment too, but never below $\Delta$:

    $$
    O_{\mathrm{avg}} = \Delta + \mathrm{LLR} = \Delta + d \cdot \mathrm{LOLP}
    $$
    """,
)

if __name__ == "__main__":
    lesson.save()
