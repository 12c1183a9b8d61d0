from lesson import Lesson

lesson = Lesson(__file__, "5. Why does LOLP fall exponentially?")
lesson.say(r"""
    In [lesson 2](2_two_states.md) the decay rate $\lambda$ came out of a determinant, which does not say
    why it is there. This lesson finds it again by asking how a large battery can ever run empty. The
    argument belongs to the theory of *large deviations*, which estimates the chance of a long run of bad
    luck. We assume throughout that the drift $\Delta$ is positive.
""")
lesson.run("""
    import matplotlib.pyplot as plt
    import numpy as np

    import lolpkit as lk

    forms = lk.symbolic.two_state()
    plant = lk.two_state(a=1, b=1, g=3, d=1)
""")
lesson.say(r"""
    ## Step 1. Cut time into ticks

    Let a Poisson clock tick at a rate $q$ that exceeds both $a$ and $b$. At each tick, a turbine that is
    off starts with the probability $a/q$, and one that is on stops with the probability $b/q$. The
    turbine then behaves exactly as before. This is called *uniformization*, and its transition matrix is

    $$
    P = I + \frac{Q}{q} = \begin{bmatrix} 1 - a/q & a/q \\ b/q & 1 - b/q \end{bmatrix}
    $$

    ## Step 2. Weigh each tick by the energy drawn

    The time $Y$ to the next tick has the density $q e^{-qy}$. In state $i$, the energy drawn from the
    battery in that time is $-r_i Y$. For a number $\theta$, the mean of $e^{-\theta r_i Y}$ is
    $q/(q + \theta r_i)$. In the deficit state, for example,

    $$
    \int_0^\infty q e^{-q y} e^{\theta d y} \, dy = \frac{q}{q - \theta d} \quad (\theta d < q)
    $$

    Multiply each row of $P$ by its state's factor. The result is the *tilted* matrix:

    $$
    M(\theta) = \begin{bmatrix} \frac{q - a}{q - \theta d} & \frac{a}{q - \theta d} \\ \frac{b}{q + \theta (g - d)} & \frac{q - b}{q + \theta (g - d)} \end{bmatrix}
    $$

    Let $U_k$ be the energy drawn in $k$ ticks. Each tick contributes one factor and one jump, so the mean
    of $e^{\theta U_k}$ from state $i$ is the sum of row $i$ of $M(\theta)^k$. A power of a positive matrix
    grows like the power of its largest eigenvalue $\rho$. So that mean grows like $e^{k \Lambda(\theta)}$,
    where the *cumulant generating function* is

    $$
    \Lambda(\theta) = \ln \rho(M(\theta))
    $$
""")
lesson.figure(
    "cgf",
    "For each clock rate, Λ is a convex curve that is zero at θ = 0 and again at θ = λ.",
    """
    _, ax = plt.subplots(figsize=(6, 3.2))
    theta = np.linspace(-0.15, 0.7, 100)
    for q in (2, 4):
        ax.plot(theta, lk.cgf(plant, theta, q), label=f"q = {q}")
    ax.axhline(0, color="gray", linewidth=0.8)
    ax.annotate("λ", (0.5, 0), (0.45, 0.025), arrowprops={"arrowstyle": "->"})
    ax.set(xlabel="θ", ylabel="Λ(θ)")
    ax.legend();
    """,
)
lesson.say(r"""
    At $\theta = 0$ the matrix is $P$, whose largest eigenvalue is 1. The slope there is the mean energy
    drawn in a tick, which is negative:

    $$
    \begin{aligned}
    \Lambda(0) &= 0 \\
    \Lambda'(0) &= -\frac{\Delta}{q}
    \end{aligned}
    $$

    ## Step 3. Bound the chance of bad luck

    To empty a full battery, $U_k$ must reach $B$ for some $k$. By Markov's inequality, the chance of
    $U_k \geq B$ is at most $e^{-\theta B}$ times the mean of $e^{\theta U_k}$. That is about
    $e^{-\theta B} e^{k \Lambda(\theta)}$.

    Now add over all $k$. The sum is finite as long as $\Lambda(\theta) < 0$, and the chance is then at
    most a constant times $e^{-\theta B}$. The best bound comes from the largest such $\theta$, where
    $\Lambda$ returns to zero.

    ## Step 4. Find where Λ returns to zero

    There $M(\theta)$ has the eigenvalue 1. In each row of $I - M(\theta)$, the clock's rate cancels from
    the numerator:

    $$
    \begin{aligned}
    \det(I - M(\theta)) &= \frac{(a - \theta d)(b + \theta (g - d)) - a b}{(q - \theta d)(q + \theta (g - d))} \\
    &= \frac{\det(\theta R - Q)}{(q - \theta d)(q + \theta (g - d))}
    \end{aligned}
    $$

    This is the determinant of lesson 2, whose roots are 0 and $\lambda$. Therefore

    $$
    \sup \{ \theta > 0 : \Lambda(\theta) < 0 \} = \frac{a}{d} - \frac{b}{g - d} = \lambda
    $$

    ## What it means

    The bound of step 3 has exactly the right exponent:

    $$
    \lim_{B \to \infty} \frac{\ln \mathrm{LOLP}}{B} = -\sup \{ \theta > 0 : \Lambda(\theta) < 0 \}
    $$

    An outage thus takes a run of bad luck whose length grows with $B$. Each further unit of capacity
    multiplies its chance by the same factor, $e^{-\lambda}$. The clock was only a device, which is why the
    two curves in the picture cross zero at the same place. Nothing here needed two states, and
    [lesson 8](8_the_paper.md) proves the same results for three.
""")

lesson.exercise(
    r"Find $\Lambda(1/4)$ for $a = b = d = 1$, $g = 3$ and $q = 2$.",
    'forms.question("cgf", given={"a": 1, "b": 1, "g": 3, "d": 1, "q": 2, "theta": "1/4"})',
    "The two columns of $M$ are equal here. What are the eigenvalues of such a matrix?",
    r"""
    The rows of $M$ are $(4/7, 4/7)$ and $(2/5, 2/5)$. One eigenvalue is 0, so the other is the trace.
    The result is about $-0.0290$, and it is negative because $1/4 < \lambda$.

    $$
    \Lambda(1/4) = \ln \left( \frac{4}{7} + \frac{2}{5} \right) \quad (a = 1, b = 1, g = 3, d = 1, q = 2)
    $$
    """,
)
lesson.exercise(
    r"""
    Imagine a battery with no bottom, which is allowed to run into debt. Its charge is more than $B$ below
    full with a probability of the form $A e^{-\lambda B}$, which the paper writes as
    $P[b^r_\infty > B]$. Find that whole probability, as a formula in the parameters, $B$ and $\lambda$.
    """,
    'forms.question("P[b^r_oo > B]", using=["lambda"])',
    r"""
    Only the mode $(g - d, d) e^{\lambda x}$ of lesson 2 vanishes far below full. In state 0 the battery
    is never full.
    """,
    r"""
    In state 0 the probability must be $\pi_0 e^{-\lambda B}$. The mode then puts $d/(g - d)$ times as much
    in state 1. The sum is an upper bound on LOLP, with the same exponent:

    $$
    P[b^r_\infty > B] = \frac{b g}{(a + b)(g - d)} e^{-\lambda B}
    $$
    """,
)

if __name__ == "__main__":
    lesson.save()
