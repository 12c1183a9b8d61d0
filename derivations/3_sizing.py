from lesson import Lesson

lesson = Lesson(__file__, "3. How large must the battery be?")
lesson.say(r"""
    A planner starts from a target, such as "no power for at most one hour in a thousand", and asks for
    the least capacity that meets it. We call the target $\delta$, and that capacity the *size*. What
    does each further nine of reliability cost?
""")
lesson.run("""
    import matplotlib.pyplot as plt
    import numpy as np

    import lolpkit as lk

    forms = lk.symbolic.two_state()
    plant = lk.two_state(a=1, b=1, g=3, d=1)
""")
lesson.figure(
    "sizes",
    "The exact size and the simple estimate are parallel lines against the logarithm of the target.",
    """
    _, ax = plt.subplots(figsize=(6, 3.2))
    targets = np.geomspace(0.49, 1e-6, 60)
    ax.semilogx(targets, [lk.size(plant, delta) for delta in targets], label="the size")
    ax.semilogx(targets, np.log(1 / targets) / lk.decay_rate(plant), "--", label="ln(1/δ)/λ")
    ax.set(xlabel="Target δ", ylabel="Capacity", xlim=(1, 1e-6))
    ax.legend();
    """,
)
lesson.say(r"""
    The picture suggests that every factor of ten costs the same. We shall prove that, starting from
    the result of [lesson 2](2_two_states.md), in which $\Delta$ is the drift and $\lambda$ the decay rate:

    $$
    \mathrm{LOLP} = \frac{b \Delta}{a (g - d) e^{\lambda B} - b d}
    $$

    ## A larger battery always helps

    The size is well defined only if LOLP falls as $B$ grows. Only the denominator depends on $B$, so the
    chain rule gives

    $$
    \frac{\partial \mathrm{LOLP}}{\partial B} = -\frac{a b (g - d) \Delta \lambda e^{\lambda B}}{(a (g - d) e^{\lambda B} - b d)^2}
    $$

    The denominator is a square. The product $\Delta \lambda$ is positive, since its factors have the
    same sign. At zero drift, the formula of lesson 2 plainly falls too. So at any drift

    $$
    \frac{\partial \mathrm{LOLP}}{\partial B} < 0
    $$

    ## Solving for the capacity

    Write $s$ for the size. Set LOLP equal to $\delta$ there, clear the fraction, and take logarithms:
""")
lesson.context = "Let s = size"
lesson.say(r"""
    $$
    \begin{aligned}
    \frac{b \Delta}{\delta} &= a (g - d) e^{\lambda s} - b d \\
    e^{\lambda s} &= \frac{b \Delta}{a (g - d) \delta} + \frac{b d}{a (g - d)} \\
    s &= \frac{1}{\lambda} \ln \left( \frac{b \Delta + b d \delta}{a (g - d) \delta} \right)
    \end{aligned}
    $$

    This needs $\delta$ to be at most $\pi_0$, or else no battery is needed. At negative drift it also
    needs $\delta$ to be above the floor $-\Delta/d$.

    ## Small targets

    Suppose from here on that $\Delta > 0$. Lesson 2 found that $\mathrm{LOLP} \sim c e^{-\lambda B}$,
    with the *prefactor*

    $$
    c = \frac{b \Delta}{a (g - d)}
    $$

    Take the factor $c/\delta$ out of the logarithm:

    $$
    s = \frac{\ln(1/\delta)}{\lambda} + \frac{\ln c}{\lambda} + \frac{\ln(1 + d \delta / \Delta)}{\lambda} \quad (\Delta > 0)
    $$

    The first term grows as the target shrinks, the second is constant, and the third vanishes:

    $$
    \lim_{\delta \to 0} \left( s - \frac{\ln(1/\delta)}{\lambda} \right) = \frac{\ln c}{\lambda} \quad (\Delta > 0)
    $$
""")
lesson.context = ""
lesson.say(r"""
    ## What it means

    That constant is the gap between the two lines in the picture. It cancels in the difference of two
    sizes, so each further factor of ten costs $\ln(10)/\lambda$. For our plant, $\lambda = 1/2$ and
    $c = 1/4$. A factor of ten then costs 4.6, and the gap is 2.77:
""")
lesson.run("""
    for delta in (1e-1, 1e-2, 1e-3, 1e-6, 1e-300):
        size, estimate = lk.size(plant, delta), lk.estimate_size(plant, delta)
        print(f"target {delta:6.0e}   size {size:7.2f}   estimate {estimate:7.2f}")
""")
lesson.say(r"""
    The estimate $\ln(1/\delta)/\lambda$ needs only the decay rate, which is easy to find even for a
    large model. With two states it errs on the safe side, since

    $$
    \mathrm{LOLP} < e^{-\lambda B} \quad (\Delta > 0)
    $$

    But at a target of 1% it is over 40% too large, and a battery is expensive.
""")

lesson.exercise(
    "Find the size for $a = 2$, $b = 1$, $g = 3$, $d = 1$ and a target of 0.001.",
    'forms.question("size", given={"a": 2, "b": 1, "g": 3, "d": 1, "delta": "0.001"})',
    r"Here $\Delta = 1$ and $\lambda = 3/2$. The logarithm is the natural one.",
    r"""
    The argument of the logarithm is $1.001/0.004$, so the size is about 3.68:

    $$
    \mathrm{size} = \frac{2}{3} \ln \left( \frac{1001}{4} \right) \quad (a = 2, b = 1, g = 3, d = 1, \delta = 0.001)
    $$
    """,
)
lesson.exercise(
    r"""
    The same plant has a battery that meets a target of 0.001. How much capacity must be added to meet
    0.00001? Try it without working out either size.
    """,
    'forms.question("size(0.00001) - size(0.001)", given={"a": 2, "b": 1, "g": 3, "d": 1})',
    "The target shrinks by two factors of ten.",
    r"""
    The rule gives $2 \ln(10) / \lambda = 3.07$, whatever the prefactor is. The exact answer differs from
    that by only 0.02%:

    $$
    \mathrm{size}(0.00001) - \mathrm{size}(0.001) = \frac{2}{3} \ln \left( \frac{100001}{1001} \right) \quad (a = 2, b = 1, g = 3, d = 1)
    $$
    """,
)
lesson.exercise(
    r"""
    A plant has $a = b = d = 1$ and $g = 2$. Find the size for a target of 0.001, and compare it with
    the 11.05 that $g = 3$ needs. Only the size is marked.
    """,
    'forms.question("size", given={"a": 1, "b": 1, "g": 2, "d": 1, "delta": "0.001"})',
    "Find the drift first. Which formula of lesson 2 applies?",
    r"""
    The drift is zero, so $\mathrm{LOLP} = 1/(2(B + 1))$. A turbine that is two thirds as large needs 45
    times the battery:

    $$
    \mathrm{size} = \frac{1}{2 \cdot 0.001} - 1 = 499 \quad (a = 1, b = 1, g = 2, d = 1, \delta = 0.001)
    $$
    """,
)

if __name__ == "__main__":
    lesson.save()
