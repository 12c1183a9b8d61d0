from lesson import Lesson

import lolpkit as lk

lesson = Lesson(__file__, "7. Where does the exponential law end?")
lesson.say(r"""
    For a large ideal battery at positive drift, each further unit of capacity divides LOLP by nearly the
    same factor. Can we then buy any reliability that we like?
    Real batteries *self-discharge*: they lose the share $k$ of their charge
    in each unit of time. The picture shows what a small $k$ does to the plant of
    [lesson 2](2_two_states.md).
""")
lesson.run("""
    import matplotlib.pyplot as plt
    import numpy as np

    import lolpkit as lk

    forms = lk.symbolic.two_state()
    plant = lk.two_state(a=1, b=1, g=3, d=1)
""")
lesson.figure(
    "self_discharge",
    "With self-discharge, LOLP follows the ideal line at first and then levels off.",
    """
    _, ax = plt.subplots(figsize=(6, 3.2))
    capacities = np.linspace(0, 80, 41)
    leaky = lk.symbolic.evaluator(lk.symbolic.two_state_leak().formula("LOLP"))
    for k in (0.02, 0.01, 0.005):
        curve = [float(leaky(a=1, b=1, g=3, d=1, k=k, B=B)) for B in capacities[1:]]
        ax.semilogy(capacities[1:], curve, label=f"k = {k}")
    ax.semilogy(capacities, lk.lolp(plant, capacities), "k--", label="ideal")
    ax.set(xlabel="Capacity B", ylabel="LOLP", ylim=(1e-15, 1))
    ax.legend();
    """,
)
lesson.say(r"""
    ## Step 1. Count crossings

    The equation of lesson 2 no longer has constant coefficients, so we need another way. Look first at the
    ideal battery. The charge crosses the level $x$ as often downward as upward, and we call that frequency
    the *flux* $J$. It is the speed times the density:
""")
lesson.context = "Let J = d*F_0'(x)"
lesson.say(r"""
    $$
    J = d \cdot F_0'(x) = (g - d) F_1'(x)
    $$

    Only jumps can change the flux from one level to the next. Differentiate the first equation of lesson 2,
    and write both densities by the flux:

    $$
    \begin{aligned}
    \frac{\partial J}{\partial x} &= a F_0'(x) - b F_1'(x) \\
    &= \left( \frac{a}{d} - \frac{b}{g - d} \right) \cdot J
    \end{aligned}
    $$

    At the bottom, the flux is the rate at which outages end:

    $$
    J = a \cdot \mathrm{LOLP} \quad (x = 0)
    $$
""")
lesson.context = ""
leak = lk.symbolic.two_state_leak()
lesson.say(r"""
    ## Step 2. Let the speeds depend on the charge

    At the charge $x$, self-discharge acts like a further demand $kx$. The argument of step 1 holds with
    $d + kx$ in place of $d$. So $J'/J$ is now a *local* decay rate,
    $\lambda(x) = a/(d + kx) - b/(g - d - kx)$. Each term integrates to a logarithm. With the powers
""")
lesson.show(leak["Powers"].equation)
lesson.say(r"the *relative flux* $\phi(x) = J(x)/J(0)$ is")
lesson.show(leak["Flux"].equation)
lesson.say(r"""
    ## Step 3. Add up the probability

    State 0 has the probability LOLP at empty, and the density
    $J(x)/(d + kx) = a \cdot \mathrm{LOLP} \cdot \phi(x)/(d + kx)$ above it.
    These must add up to $b/(a + b)$. Substitute
    $t = (d + kx)/g$, which turns $\phi$ into a multiple of $t^\alpha (1 - t)^\beta$. The charge stops at
    $B$, or at the level where self-discharge takes the whole surplus. So $t$ runs between
""")
lesson.show(leak["Range"].equation)
lesson.say(r"""
    The integral of $t^{\alpha - 1} (1 - t)^\beta$ over that range is the *incomplete beta integral*, which is
    written $\mathrm{B}_{(t_0, t_1)}(\alpha, \beta + 1)$. Solving for LOLP gives
""")
lesson.show(leak["LOLP"].equation)
lesson.say(r"""
    ## What it means

    The local decay rate falls as the charge rises. It reaches zero where self-discharge takes the whole
    drift, at $kx = \Delta$:

    $$
    \frac{a}{d + \Delta} - \frac{b}{g - d - \Delta} = 0
    $$

    The charge seldom goes much above that level, so capacity beyond $\Delta/k$ buys little. In the picture
    those capacities are 25, 50 and 100.

    How low is the floor that remains? The flux is largest at $\Delta/k$, where the charge spends its time, and
    at empty it is smaller by the factor $\phi(\Delta/k)$. The logarithm of that factor is the integral of the
    local decay rate from 0 to $\Delta/k$. Substitute $y = kx$, and it becomes $C/k$, where
    $C = \int_0^\Delta \left( \frac{a}{d + y} - \frac{b}{g - d - y} \right) \mathrm{d}y$ does not depend on $k$.
    So the floor is $e^{-C/k}$, apart from a factor that changes slowly, and halving $k$ roughly squares it. For
    a very reliable supply, it is thus a better battery that is needed, and not a larger one.

    ## A backup generator keeps the law

    Now give the ideal battery a generator of power $p < d$, which starts when the charge falls to 20% and
    stops at 80%. While it runs, it acts like a lower demand, so the local decay rate is
    $\mu = a/(d - p) - b/(g - d + p)$. To reach empty, the charge must fall through 80% of the battery
    against $\lambda$, and through the last 20% against $\mu$. We should expect LOLP to decay at the rate
    $0.8 \lambda + 0.2 \mu$, which for $p = 1/2$ is 0.72 in place of 0.5.
""")
lesson.run("""
    backed = plant.with_backup(lk.Backup(power=0.5, start="20%", stop="80%"))
    print(f"decay rate {(lk.log_lolp(backed, 100) - lk.log_lolp(backed, 200)) / 100:.3f}")
""")
lesson.say("`lk.symbolic.two_state_backup()` derives the exact formula.")

lesson.exercise(
    r"""
    Self-discharge is 1% in a unit of time, and $a = 2$, $b = 1$, $g = 3$, $d = 1$. Beyond what capacity does
    a larger battery buy little? If you use $k$ in your answer, begin with the line `k = 0.01`.
    """,
    'forms.question("root(a*(g-d-z/100)-b*(d+z/100), 1)", {"a": 2, "b": 1, "g": 3, "d": 1})',
    "Find the charge at which the local decay rate is zero.",
    r"""
    The drift is $3 \cdot 2/3 - 1 = 1$, and the local decay rate is zero at $\Delta/k$:

    $$
    \frac{\Delta}{0.01} = 100 \quad (a = 2, b = 1, g = 3, d = 1)
    $$
    """,
)
lesson.exercise(
    r"""
    How fast does the decay rate change with the demand? Find $\partial \lambda / \partial d$. Its sign
    explains why self-discharge always lowers the local decay rate, and a generator always raises it.
    """,
    'forms.question("diff(lambda, d)")',
    r"Differentiate $a/d - b/(g - d)$ term by term. The second term needs the chain rule.",
    r"""
    More demand both drains the battery faster in a calm, and fills it more slowly in the wind:

    $$
    \frac{\partial \lambda}{\partial d} = -\frac{a}{d^2} - \frac{b}{(g - d)^2}
    $$
    """,
)

if __name__ == "__main__":
    lesson.save()
