from lesson import Lesson

lesson = Lesson(__file__, "4. Are two small turbines better than one large one?")
lesson.say(r"""
    A village wants the power $d = 1$. It can buy one turbine that makes 4, or two that make 2 each and
    stand far enough apart to be independent. Every turbine starts and stops at the rate 1. Both choices
    make the same energy, but do they need the same battery?
""")
lesson.run("""
    import matplotlib.pyplot as plt
    import numpy as np

    import lolpkit as lk

    forms = lk.symbolic.derive([[-2, 2, 0], [1, -2, 1], [0, 2, -2]], rates=[-1, 1, 3])
    pair = lk.symbolic.on_off_sources(2)  # This is the same plant with a, b, g and d in symbols.
""")
lesson.figure(
    "pooling",
    "On a logarithmic scale, LOLP falls twice as steeply with two turbines as with one.",
    """
    _, ax = plt.subplots(figsize=(6, 3.2))
    capacities = np.linspace(0, 6, 61)
    for n in (1, 2, 3):
        plant = lk.on_off_sources(n, a=1, b=1, g=4 / n, d=1)
        ax.semilogy(capacities, lk.lolp(plant, capacities), label=f"{n} × {4 / n:.3g}")
    ax.set(xlabel="Capacity B", ylabel="LOLP")
    ax.legend(title="turbines × power");
    """,
)
lesson.say(r"""
    To explain the picture we need three states. The method is that of [lesson 2](2_two_states.md),
    and it works for any number.

    ## Step 1. The chain

    In state $i$ there are $i$ turbines running. From state 0 either of the two can start, so that state
    is left at the rate 2. The generator $Q$ and the matrix $R$ of net rates are

    $$
    Q = \begin{bmatrix} -2 & 2 & 0 \\ 1 & -2 & 1 \\ 0 & 2 & -2 \end{bmatrix}
    $$

    $$
    R = \begin{bmatrix} -1 & 0 & 0 \\ 0 & 1 & 0 \\ 0 & 0 & 3 \end{bmatrix}
    $$

    Each turbine runs for half the time, so the stationary distribution and the drift are

    $$
    \pi = \frac{1}{4} \begin{bmatrix} 1 & 2 & 1 \end{bmatrix}
    $$

    $$
    \Delta = \frac{-1 + 2 + 3}{4} = 1
    $$

    ## Step 2. The exponents

    The argument of lesson 2 did not depend on the number of states. So $F_i(x)$, the probability of
    state $i$ with a charge of at most $x$, again obeys

    $$
    F'(x) R = F(x) Q
    $$

    A solution $v e^{zx}$ is called a *mode*. Expand the determinant along its first row:

    $$
    \begin{aligned}
    \det(zR - Q) &= (2 - z) \left( (2 + z)(2 + 3z) - 2 \right) - 2 (2 + 3z) \\
    &= -3z^3 - 2z^2 + 8z \\
    &= -z (3z - 4)(z + 2)
    \end{aligned}
    $$

    The roots are $0$, $4/3$ and $-2$. At positive drift there is always one root with a positive real
    part for each deficit state. If the chain goes round in a cycle, some roots may be complex.

    ## Step 3. The modes

    For each root, solve $v (zR - Q) = 0$. The first column gives $v_1 = (2 - z) v_0$, and the last gives
    $v_2 = v_1 / (2 + 3z)$. In whole numbers, the three vectors are $(1, 2, 1)$, $(9, 6, 1)$ and
    $(1, 4, -1)$. So there are constants with
""")
GENERAL = r"""
\begin{aligned}
F_0(x) &= c_1 + 9 c_2 e^{4x/3} + c_3 e^{-2x} \\
F_1(x) &= 2 c_1 + 6 c_2 e^{4x/3} + 4 c_3 e^{-2x} \\
F_2(x) &= c_1 + c_2 e^{4x/3} - c_3 e^{-2x}
\end{aligned}
"""
lesson.say(f"$${GENERAL}$$")
lesson.context = GENERAL
lesson.say(r"""
    ## Step 4. The two ends

    Each state gives one condition. In a surplus state the battery is never empty:

    $$
    \begin{aligned}
    F_1(0) &= 2 c_1 + 6 c_2 + 4 c_3 = 0 \\
    F_2(0) &= c_1 + c_2 - c_3 = 0
    \end{aligned}
    $$

    The second gives $c_3 = c_1 + c_2$. The first then reads $6 c_1 + 10 c_2 = 0$, and so

    $$
    \begin{aligned}
    c_1 &= -\frac{5}{3} c_2 \\
    c_3 &= -\frac{2}{3} c_2
    \end{aligned}
    $$

    In the deficit state the battery is never full, so $F_0$ climbs all the way to $\pi_0$:

    $$
    \frac{c_2}{3} \left( 27 e^{4B/3} - 5 - 2 e^{-2B} \right) = \frac{1}{4}
    $$

    ## Step 5. LOLP

    $$
    \begin{aligned}
    \mathrm{LOLP} &= F_0(0) \\
    &= c_1 + 9 c_2 + c_3 \\
    &= \frac{20}{3} c_2 \\
    &= \frac{5}{27 e^{4B/3} - 5 - 2 e^{-2B}}
    \end{aligned}
    $$
""")
lesson.context = ""
lesson.say(r"""
    ## What it means

    The positive root wins for a large battery, so the decay rate is $\lambda = 4/3$:

    $$
    \mathrm{LOLP} \sim \frac{5}{27} e^{-4B/3}
    $$

    The single large turbine has $\lambda = 1/1 - 1/3 = 2/3$. Two turbines thus need about half the
    battery, because a long calm now takes bad luck in two places at once.

    This holds for any rates. For two turbines that each make $g > d$, the same steps give
""")
lesson.say(
    r"""
    $$
    \lambda = 2 \left( \frac{a}{d} - \frac{b}{2g - d} \right)
    $$

    The bracket is the decay rate of one turbine that makes $2g$. Anick, Mitra and Sondhi (1982) showed
    that $n$ turbines multiply it by $n$. They also found every other exponent, by splitting the
    determinant into quadratics. `lolpkit derive --sources 4` prints that derivation.

    For a general chain the determinant does not split, and beyond five states there is no formula for
    its roots. The steps are the same, but they must then be done in numbers, as `lk.lolp` does.
    """,
    lesson.names["pair"],
)
lesson.run("""
    # In this chain the wind goes round from a calm, to a breeze that just meets the demand, to a gale.
    cycle = lk.symbolic.derive([["-a", "a", 0], [0, "-a", "a"], ["a", 0, "-a"]], ["-d", 0, "g"])
""")

lesson.exercise(
    "For two turbines with any rates $a$ and $b$, find the share of time for which exactly one runs.",
    'pair.question("pi_1")',
    "The turbines are independent, and either of them may be the one.",
    r"""
    One runs with the probability $a/(a + b)$, and the other stands with the probability $b/(a + b)$.

    $$
    \pi_1 = \frac{2 a b}{(a + b)^2}
    $$
    """,
)
lesson.exercise(
    "For the plant of this lesson, find the probability that one turbine runs and the charge is at "
    "most 1, if $B = 2$.",
    'forms.question("F_1", given={"x": 1, "B": 2})',
    "Use $c_1$ and $c_3$ from step 4 to write $F_1$ by $c_2$ alone.",
    r"""
    We have $F_1(x) = (c_2/3)(18 e^{4x/3} - 10 - 8 e^{-2x})$, and step 4 gives $c_2/3$. The result is
    about 0.0373:

    $$
    F_1(1) = \frac{18 e^{4/3} - 10 - 8 e^{-2}}{4 (27 e^{8/3} - 5 - 2 e^{-4})} \quad (B = 2)
    $$
    """,
)
lesson.exercise(
    """
    In the chain called `cycle` above, each state lasts $1/a$ on average, and the net rates are $-d$, $0$
    and $g$. Find the decay rate.
    """,
    'cycle.question("decay_rate")',
    "The middle equation of $F'R = FQ$ has no derivative in it. Use it to remove $F_1$.",
    r"""
    The middle equation is $0 = a F_0 - a F_1$, so $F_1 = F_0$. The other two become
    $-d F_0' = a (F_2 - F_0)$ and $g F_2' = a (F_0 - F_2)$. That is the two-state model with $b = a$ and
    the surplus $g$, because a pause changes nothing in the battery.

    $$
    \lambda = \frac{a}{d} - \frac{a}{g}
    $$
    """,
)

if __name__ == "__main__":
    lesson.save()
