from lesson import Lesson

lesson = Lesson(__file__, "6. How long until the next outage?")
lesson.say(r"""
    LOLP is a long-run average. An operator with a half-full battery and no wind has a more urgent
    question: how long will the power last? Let $T_i(x)$ be the mean time until load is first lost, from
    state $i$ and the charge $x$. The model and its symbols are those of [lesson 2](2_two_states.md).
""")
lesson.run("""
    import matplotlib.pyplot as plt
    import numpy as np

    import lolpkit as lk

    forms = lk.symbolic.two_state()
    plant = lk.two_state(a=1, b=1, g=3, d=1)
""")
lesson.figure(
    "time_to_outage",
    "The mean time rises steeply from an empty battery, and levels off long before it is full.",
    """
    _, ax = plt.subplots(figsize=(6, 3.2))
    x = np.linspace(0, 10, 51)
    times = np.array([lk.time_to_outage(plant, capacity=10, charge=level) for level in x])
    ax.plot(x, times[:, 1], label="$T_1$: turbine on")
    ax.plot(x, times[:, 0], label="$T_0$: turbine off")
    ax.set(xlabel="Charge x at the start, of B = 10", ylabel="Mean time to an outage")
    ax.legend();
    """,
)
lesson.say(r"""
    ## Step 1. Look one moment ahead

    Start with the turbine off, and wait for a short time $h$. The charge falls by $h \cdot d$, and the turbine
    starts with the probability $ah$. So $T_0(x)$ is about $h + (1 - ah) T_0(x - h \cdot d) + ah T_1(x)$. Subtract
    $T_0(x)$, divide by $h$, and let $h$ shrink. Do the same with the turbine on:

    $$
    \begin{aligned}
    0 &= 1 - d \cdot T_0'(x) + a (T_1(x) - T_0(x)) \\
    0 &= 1 + (g - d) T_1'(x) + b (T_0(x) - T_1(x))
    \end{aligned}
    $$

    An empty battery in a calm has already failed. A full one in the wind just waits for the next calm,
    which takes $1/b$ on average:

    $$
    \begin{aligned}
    T_0(0) &= 0 \\
    T_1(B) &= T_0(B) + \frac{1}{b}
    \end{aligned}
    $$

    ## Step 2. Solve for the difference

    Let $G = T_1(x) - T_0(x)$. Solve each equation for its derivative, and subtract:
""")
lesson.context = "Let G = T_1(x) - T_0(x)"
lesson.say(r"""
    $$
    \begin{aligned}
    \frac{\partial G}{\partial x} &= \frac{b G - 1}{g - d} - \frac{a G + 1}{d} \\
    &= -\lambda G - \frac{g}{d (g - d)}
    \end{aligned}
    $$

    The decay rate $\lambda = a/d - b/(g - d)$ has appeared again. Suppose from here on that
    $\Delta \neq 0$, and so $\lambda \neq 0$. The equation then has the constant solution
""")
LEVEL = r"w = -\frac{g}{(a + b) \Delta}"
lesson.context += f"\nLet {LEVEL}"
lesson.say(r"""
    $$
    w = -\frac{g}{\lambda d (g - d)} = -\frac{g}{(a + b) \Delta}
    $$

    The rest is a multiple of $e^{-\lambda x}$, which is fixed by $G = 1/b$ at $x = B$:

    $$
    \begin{aligned}
    G &= w + \left( \frac{1}{b} - w \right) e^{\lambda (B - x)} \\
    &= w + \frac{g - d}{b \Delta} e^{\lambda (B - x)}
    \end{aligned}
    $$

    ## Step 3. Integrate

    The first equation of step 1 now gives the slope of $T_0$:

    $$
    \begin{aligned}
    T_0'(x) &= \frac{1 + a G}{d} \\
    &= -\frac{1}{\Delta} + \frac{a (g - d)}{b d \Delta} e^{\lambda (B - x)}
    \end{aligned}
    $$
""")
lesson.context = ""
lesson.say(r"""
    Integrate it from $T_0(0) = 0$:

    $$
    T_0(x) = -\frac{x}{\Delta} + \frac{a (g - d)}{b d \Delta \lambda} e^{\lambda B} (1 - e^{-\lambda x})
    $$

    ## What it means

    **At negative drift** the first term wins. A large battery simply runs down at its mean rate:

    $$
    T_0(B) \sim -\frac{B}{\Delta} \quad (\Delta < 0)
    $$

    **At positive drift** the second term wins, and the time grows like $e^{\lambda B}$:

    $$
    T_0(B) \sim \frac{a (g - d)}{b d \Delta \lambda} e^{\lambda B} \quad (\Delta > 0)
    $$

    The battery keeps returning to full. Each time that it leaves, it has a chance of about
    $e^{-\lambda B}$ to reach empty, as [lesson 5](5_large_deviations.md) showed. So it takes about
    $e^{\lambda B}$ tries.

    The charge at the start enters through the factor $1 - e^{-\lambda x}$. To see why, take a battery with no
    upper limit. Let $U$ and $V$ be the chances that it ever runs empty from the charge $x$, with the turbine
    off and on. Looking one moment ahead gives the equations of step 1, without the 1 that counted the time:
""")
lesson.context = "Let U = exp(-λ*x), V = b*d*exp(-λ*x)/(a*(g - d))"
lesson.say(r"""
    $$
    \begin{aligned}
    0 &= -d \cdot \frac{\partial U}{\partial x} + a \cdot (V - U) \\
    0 &= (g - d) \cdot \frac{\partial V}{\partial x} + b \cdot (U - V)
    \end{aligned}
    $$

    Their solutions are a constant and a multiple of $e^{-\lambda x}$. At positive drift both chances vanish
    as $x$ grows, and $U = 1$ at $x = 0$. That leaves

    $$
    \begin{aligned}
    U &= e^{-\lambda x} \\
    V &= \frac{b d}{a (g - d)} e^{-\lambda x}
    \end{aligned}
    $$

    So $1 - e^{-\lambda x}$ is the chance of escaping an early outage, after which a large battery fills and the
    long wait begins. A few times $1/\lambda$ of charge is nearly as good as a full battery, which is why the
    curves in the picture level off.
""")
lesson.context = ""

lesson.exercise(
    "Find the mean time to an outage from a full battery in a calm, for $a = b = d = 1$, $g = 3$ and "
    "$B = 4$.",
    'forms.question("T_0", given={"a": 1, "b": 1, "g": 3, "d": 1, "B": 4, "x": 4})',
    r"Here $\Delta = \lambda = 1/2$.",
    r"""
    The factor before the exponential is $2/(1/4) = 8$. The time is about 43.1, although the battery holds
    only enough for a calm of length 4:

    $$
    T_0(4) = -8 + 8 (e^2 - 1) \quad (a = 1, b = 1, g = 3, d = 1, B = 4)
    $$
    """,
)
lesson.exercise(
    r"""
    Outages end, and so also begin, at the rate $a \cdot \mathrm{LOLP}$. You might expect the mean time from
    a full battery to be one over that. Find the limit of $a \cdot \mathrm{LOLP} \cdot T_0(B)$ for a large
    battery, if $a = b = d = 1$ and $g = 3$. Then think why it is above 1 (this part is not marked).
    """,
    'forms.question("limit(a*lolp*T_0(B), B, oo)", given={"a": 1, "b": 1, "g": 3, "d": 1})',
    r"Multiply the two asymptotes. Their exponentials cancel.",
    r"""
    Outages come in clusters, and the time from a full battery is the time between clusters. So the limit
    is the mean number of outages in a cluster:

    $$
    \lim_{B \to \infty} \left( a \cdot \mathrm{LOLP} \cdot T_0(B) \right) = \frac{a}{d \lambda} = 2 \quad (a = 1, b = 1, g = 3, d = 1)
    $$
    """,
)

if __name__ == "__main__":
    lesson.save()
