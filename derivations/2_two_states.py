from lesson import Lesson

lesson = Lesson(__file__, "2. How often is the battery empty?")
lesson.say(r"""
    LOLP is the probability that the battery is empty. To find it, we have to find the whole
    distribution of the charge, because the battery reaches empty only by passing every level above.

    The model is that of [lesson 1](1_the_model.md). A turbine starts at the rate $a$, stops at the rate
    $b$, makes $g$ and serves $d$, with a battery of capacity $B$.
""")
lesson.run("""
    import matplotlib.pyplot as plt
    import numpy as np

    import lolpkit as lk

    forms = lk.symbolic.two_state()
    plant = lk.two_state(a=1, b=1, g=3, d=1)
""")
lesson.say(r"""
    Let $F_i(x)$ be the long-run probability that the turbine is in state $i$ and the charge is at most
    $x$. This is what we are going to derive, for $B = 3$:
""")
lesson.figure(
    "distribution",
    "F0 starts above zero and rises to one half. F1 starts at zero, and jumps to one half at full.",
    """
    _, ax = plt.subplots(figsize=(6, 3.4))
    x = np.linspace(0, 3, 200, endpoint=False)
    F = lk.solve(plant, capacity=3).cdf(x)
    ax.plot(x, F[:, 0], label="$F_0$: turbine off")
    ax.plot([*x, 3], [*F[:, 1], 1 / 2], label="$F_1$: turbine on")
    ax.annotate("LOLP", (0, F[0, 0]), (0.15, 0.2), arrowprops={"arrowstyle": "->"})
    ax.annotate("the battery is full", (3, 0.4), (1.5, 0.45), arrowprops={"arrowstyle": "->"})
    ax.set(xlabel="Charge x", ylabel="Probability")
    ax.legend(loc="upper left");
    """,
)
lesson.say(r"""
    ## Step 1. The differential equation

    Think of the event "off, with a charge of at most $x$". In the long run, probability enters it as
    fast as it leaves. It can do so in three ways.

    - The charge falls past $x$ at the speed $d$. In a short time $h$, this brings in what lay between
      $x$ and $x + h \cdot d$, which is $h \cdot d \cdot F_0'(x)$.
    - The turbine stops, which brings in $b h F_1(x)$.
    - The turbine starts, which takes out $a h F_0(x)$.

    Divide by $h$, and set the total to zero:

    $$
    d \cdot F_0'(x) + b F_1(x) - a F_0(x) = 0
    $$

    While the turbine is on, the charge rises past $x$ at the speed $g - d$, and so leaves the event:

    $$
    -(g - d) F_1'(x) + a F_0(x) - b F_1(x) = 0
    $$

    With $R$ for the diagonal matrix of the net rates, and $F$ as a row, the two equations are one:

    $$
    F'(x) R = F(x) Q
    $$

    ## Step 2. The exponents

    The equation is linear with constant coefficients, so try $F(x) = v e^{zx}$. This gives
    $v (zR - Q) = 0$, which has a solution $v \neq 0$ only if the determinant vanishes.

    $$
    \begin{aligned}
    \det(zR - Q) &= (a - d z)(b + (g - d) z) - a b \\
    &= a (g - d) z - b d z - d (g - d) z^2 \\
    &= d (g - d) z \left( \frac{a}{d} - \frac{b}{g - d} - z \right)
    \end{aligned}
    $$

    One root is 0. We call the other $\lambda$, and it has the sign of the drift $\Delta$:

    $$
    \lambda = \frac{a}{d} - \frac{b}{g - d} = \frac{(a + b) \Delta}{d (g - d)}
    $$

    ## Step 3. The general solution

    For $z = 0$ the condition on $v$ is $vQ = 0$, so $v$ is the stationary distribution $\pi$. For
    $z = \lambda$, its first column reads $(a - d\lambda) v_0 = b v_1$. Since

    $$
    a - d \lambda = \frac{b d}{g - d}
    $$

    we can take $v = (g - d, d)$. Suppose for now that $\Delta \neq 0$, so that the two roots differ.
    Then there are constants $c_1$ and $c_2$ with
""")
GENERAL = r"""
\begin{aligned}
F_0(x) &= c_1 \pi_0 + c_2 (g - d) e^{\lambda x} \\
F_1(x) &= c_1 \pi_1 + c_2 d e^{\lambda x}
\end{aligned}
"""
lesson.say(f"$${GENERAL}$$")
lesson.context = GENERAL
lesson.say(r"""
    ## Step 4. The two ends

    While the turbine is on, the charge leaves 0 at once. So the battery is never empty in state 1:

    $$
    F_1(0) = c_1 \pi_1 + c_2 d = 0
    $$

    While the turbine is off, the charge leaves $B$ at once. So $F_0$ has no jump there, and it climbs
    all the way to $\pi_0$:

    $$
    c_1 \pi_0 + c_2 (g - d) e^{\lambda B} = \pi_0
    $$

    The first condition gives $c_1$. Put it into the second, and use $\pi_0 / \pi_1 = b / a$:

    $$
    \begin{aligned}
    c_1 &= -\frac{c_2 d}{\pi_1} \\
    \frac{b}{a + b} &= c_2 \left( (g - d) e^{\lambda B} - \frac{b d}{a} \right) \\
    c_2 &= \frac{a b}{(a + b) (a (g - d) e^{\lambda B} - b d)}
    \end{aligned}
    $$

    ## Step 5. LOLP

    Load is lost when the battery is empty and the turbine is off:

    $$
    \begin{aligned}
    \mathrm{LOLP} &= F_0(0) \\
    &= c_1 \pi_0 + c_2 (g - d) \\
    &= c_2 \left( g - d - \frac{b d}{a} \right) \\
    &= c_2 \cdot \frac{(a + b) \Delta}{a} \\
    &= \frac{b \Delta}{a (g - d) e^{\lambda B} - b d}
    \end{aligned}
    $$
""")
lesson.context = ""
lesson.say(r"""
    ## What it means

    The capacity appears only in $e^{\lambda B}$, so the sign of the drift decides everything.

    **If $\Delta > 0$,** the exponential takes over the denominator. LOLP then falls exponentially, and
    $\lambda$ is called its *decay rate*. The sign $\sim$ says that the ratio tends to 1 as $B$ grows.

    $$
    \mathrm{LOLP} \sim \frac{b \Delta}{a (g - d)} e^{-\lambda B} \quad (\Delta > 0)
    $$

    **If $\Delta < 0$,** the exponential dies away. LOLP tends to the floor of lesson 1:

    $$
    \lim_{B \to \infty} \mathrm{LOLP} = -\frac{\Delta}{d} \quad (\Delta < 0)
    $$

    **If $\Delta = 0$,** the formula reads 0/0. Write its denominator as

    $$
    a (g - d) e^{\lambda B} - b d = (a + b) \Delta + a (g - d) (e^{\lambda B} - 1)
    $$

    As the drift vanishes, $e^{\lambda B} - 1$ approaches $\lambda B$, which is a multiple of $\Delta$.
    So $\Delta$ cancels, and LOLP falls only like $1/B$:

    $$
    \mathrm{LOLP} = \frac{b d}{(a + b) (a B + d)} \quad (\Delta = 0)
    $$
""")
lesson.figure(
    "regimes",
    "On a logarithmic scale LOLP is a straight line at positive drift, a slow curve at zero drift, "
    "and flat at negative drift.",
    """
    _, ax = plt.subplots(figsize=(6, 3.2))
    capacities = np.linspace(0, 20, 81)
    for d, sign in ((2, "<"), (1.5, "="), (1, ">")):
        curve = lk.lolp(lk.two_state(1, 1, 3, d), capacities)
        ax.semilogy(capacities, curve, label=f"d = {d}: Δ {sign} 0")
    ax.set(xlabel="Capacity B", ylabel="LOLP")
    ax.legend();
    """,
)
lesson.say("A simulation of the plant agrees with the formula:")
lesson.run("""
    formula = lk.symbolic.evaluator(forms.lolp)(a=1, b=1, g=3, d=1, B=3)
    simulated = lk.simulate.continuous(plant, capacity=3, duration=1e6).lolp
    print(f"formula {float(formula):.3f}, simulation {simulated:.3f}")
""")

lesson.exercise(
    "Find LOLP for $a = 2$, $b = 1$, $g = 3$, $d = 1$ and $B = 2$.",
    'forms.question("lolp", given={"a": 2, "b": 1, "g": 3, "d": 1, "B": 2})',
    r"Find $\Delta$ and $\lambda$ first. The denominator of $\lambda$ has $g - d$ in it, and not $g$.",
    r"""
    Here $\Delta = 3 \cdot 2/3 - 1 = 1$ and $\lambda = 2 - 1/2 = 3/2$. So LOLP is about 1.26%:

    $$
    \mathrm{LOLP} = \frac{1}{4 e^3 - 1} \quad (a = 2, b = 1, g = 3, d = 1, B = 2)
    $$
    """,
)
lesson.exercise(
    "Express $F_1(x)$ by the parameters, $F_0(x)$ and LOLP.",
    'forms.question("F_1", using=["F_0", "lolp"])',
    "Add the two equations of step 1. What does the sum say about $(g - d) F_1 - d F_0$?",
    r"""
    The jumps cancel in the sum, so $(g - d) F_1 - d F_0$ is constant. In words, the charge crosses each
    level as often upward as downward. At $x = 0$ the constant is $-d \cdot \mathrm{LOLP}$, so

    $$
    F_1(x) = \frac{d \cdot (F_0(x) - \mathrm{LOLP})}{g - d}
    $$
    """,
)
lesson.exercise(
    r"""
    For what share of the time is the battery full? Give a formula in the parameters, $\Delta$ and LOLP.
    """,
    'forms.question("P[charge = B]", using=["Delta", "lolp"])',
    "You need no new equation. Use the balance of energy from lesson 1.",
    r"""
    A full battery curtails the power $g - d$. The curtailment is also $\Delta + d \cdot \mathrm{LOLP}$.
    Therefore

    $$
    P[\mathrm{charge} = B] = \frac{\Delta + d \cdot \mathrm{LOLP}}{g - d}
    $$
    """,
)

if __name__ == "__main__":
    lesson.save()
