from lesson import Lesson

import lolpkit as lk

CASES = 12
lesson = Lesson(__file__, "8. Is the paper right?")
lesson.say(rf"""
    This course follows V. Deulkar, J. Nair and A. A. Kulkarni, *Sizing Storage for Reliable Renewable
    Integration: A Large Deviations Approach*, the long version of a paper at IEEE PowerTech 2019. Here we
    go through each of its displayed equations, lemmas and theorems, and give the strongest evidence that
    we have. The formulas are in its notation, and the words are ours.

    | evidence | meaning |
    |---|---|
    | **Proved** | The checker proves the formula as printed here, for all values of the symbols in the models named. |
    | **Tested** | The [verifier](../docs/guides/conjectures.md) tries a theorem on {CASES} random chains, and finds no counterexample. `lolpkit verify --theorem NAME` tries it on 100. |
    | **Simulated** | Code in this lesson checks it along a sample path. |
    | **Corrected** | The paper's line has a gap or a slip, which changes no result. |
    | **Refuted** | It is false as the paper prints it. A correction follows. |

    Both theorems and all four lemmas stand. Seven smaller points need correcting: a prefactor, a remark on
    power limits, a sentence after the rule for relative sizing, and two lines in each of the proofs of
    Theorem 1 and Lemma 4.

    The paper calls the charge $b$ and the capacity $b_{{\max}}$. A $b$ outside a probability is still the
    rate at which our turbine stops. We use three models, and "three states" means both of the last two.
    In those, every state can jump to every other, so the chain need not be reversible as the paper assumes.
""")
lesson.run("""
    import math
    import random

    import matplotlib.pyplot as plt
    import numpy as np

    import lolpkit as lk

    forms = lk.symbolic.two_state()
    jumps = [["-f - h", "f", "h"], ["m", "-m - n", "n"], ["s", "t", "-s - t"]]
    one_deficit = lk.symbolic.derive(jumps, rates=["-d", "u", "v"])
    two_deficits = lk.symbolic.derive(jumps, rates=["-d", "-u", "v"])
""")
TWO, ONE_DEFICIT, TWO_DEFICITS = (lesson.names[x] for x in ("forms", "one_deficit", "two_deficits"))
MODELS = {
    "two states": [TWO],
    "two and three states": [TWO, ONE_DEFICIT, TWO_DEFICITS],
    "two states, and three with one deficit": [TWO, ONE_DEFICIT],
}


def statement(text, proved="two and three states", tested=(), more=""):
    """Add a statement, prove its formulas for the named models, and test the named theorems."""
    for forms in MODELS[proved]:
        lesson.checked(text, forms)
    lesson.add(text)
    evidence = [f"**Proved** for {proved}."]
    if tested:
        report = lk.verify.run(tested, examples=CASES)
        assert all(outcome.status == "held" for outcome in report.outcomes), report
        evidence.append(f"**Tested** as {', '.join(f'`{name}`' for name in tested)}.")
    lesson.add(f"> {' '.join([*evidence, more]).strip()}")


def refuted(text, formula):
    """Add a formula that the paper prints, with the checker's counterexample for two states."""
    verdict = TWO.check(formula)
    assert verdict.status == "refuted", verdict
    lesson.add(f"{text}\n\n$$\n{formula}\n$$\n\n> **Refuted**: {verdict.reason}.")


lesson.say(r"""
    ## A coupled simulation

    Several statements are about sample paths. To test them, we drive three batteries by one path of a
    chain, which is called *coupling*. The first is the plant's own. The second belongs to the *reversed
    system*, in which generation and demand change places, and its quantities carry a superscript $r$. The
    third is the reversed system with no upper limit, which has the subscript $\infty$.

    The chain is watched at the ticks of a Poisson clock of rate $q$, as in
    [lesson 5](5_large_deviations.md). The net rate is constant between ticks, so each step is exact.
""")
lesson.run("""
    Q, r, b_max, q = np.array([[-2, 1, 1], [1, -2, 1], [2, 1, -3]]), [-2, -1, 7], 3, 4
    plant, P = lk.FluidModel(Q, r), np.eye(3) + Q / q
    rng, state, rows = random.Random(1), 0, []
    b, b_r, b_r_oo, lost, curtailed, dark = b_max, 0, 0, 0, 0, 0
    for _ in range(400_000):
        wait = rng.expovariate(q)
        gain = r[state] * wait
        lost += max(-(b + gain), 0)
        dark += max(-(b + gain), 0) / abs(r[state])
        curtailed += max(b + gain - b_max, 0)
        b = min(max(b + gain, 0), b_max)
        b_r = min(max(b_r - gain, 0), b_max)
        b_r_oo = max(b_r_oo - gain, 0)
        rows.append((state, wait, gain, b, b_r, b_r_oo))
        [state] = rng.choices(range(3), P[state].tolist())
    states, waits, gains, charge, reversed_charge, unbounded = np.array(rows).T
""")
lesson.figure(
    "coupling",
    "The reversed charge mirrors the plant's, and the unbounded one never lies below it.",
    """
    _, ax = plt.subplots(figsize=(8, 2.8))
    times = waits[:120].cumsum()
    ax.plot(times, charge[:120], color="0.7", label="$b$")
    ax.plot(times, unbounded[:120], label=r"$b^r_\\infty$")
    ax.plot(times, reversed_charge[:120], "--", label="$b^r$")
    ax.set(xlabel="Time, at the first 120 ticks", ylabel="Charge")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1));
    """,
)

lesson.add(r"""
    ## The model

    ### Equation 1: how the charge moves

    The charge moves at the net rate, except that it rests at empty in a deficit and at full in a surplus:

    $$
    \frac{d}{dt} b(t) = \begin{cases}
    0 & \text{if } b(t) = 0 \text{ and } r(t) < 0 \\
    0 & \text{if } b(t) = b_{\max} \text{ and } r(t) > 0 \\
    r(t) & \text{otherwise}
    \end{cases}
    $$

    This is a definition, and the loop above obeys it. The share of its time in outages should be LOLP.
""")
lesson.run("""
    print(f"simulated {dark / waits.sum():.3f}, solved {lk.lolp(plant, b_max):.3f}")
    assert math.isclose(dark / waits.sum(), lk.lolp(plant, b_max), rel_tol=0.03)
""")
lesson.say("""
    > **Simulated.**

    ### A remark on power limits

    The paper says that limits on the battery's power can be modelled by changing the net rates. That is
    true of a limit on charging. A limit on discharging also sheds load while the battery still has charge,
    and that time belongs in LOLP.
""")
lesson.run("""
    turbine = lk.two_state(a=1, b=1, g=3, d=1)
    changed = lk.lolp(turbine.with_rates([-0.5, 2]), 10)
    limited = lk.lolp(turbine.with_battery(lk.Battery(discharge_limit=0.5)), 10)
    print(f"with the rate changed {changed:.2g}, with the limit itself {limited:.2g}")
""")
lesson.add(
    "> **Refuted** for discharging. Add the share of time in which a deficit exceeds the limit, while "
    "the battery is not empty."
)
statement(
    r"""
    ### Equations 2 and 3: the distribution of the charge

    $S_+$ and $S_-$ are the sets of states of surplus and of deficit, and no net rate is zero. $F_i(x)$ is
    the probability of state $i$ with a charge of at most $x$. As a column, $F$ solves a linear equation,
    with one condition for each state:

    $$
    \frac{d}{dx} F(x) = R^{-1} Q^\top F(x)
    $$

    $$
    F_i(0) = 0 \quad \forall\ i \in S_+
    $$

    $$
    F_i(b_{\max}) = \pi_i \quad \forall\ i \in S_-
    $$
    """,
    tested=["shooting"],
    more="lolpkit's closed forms are derived from these equations, so the evidence that they describe "
    "the battery is the simulation above.",
)
statement(
    r"""
    ### LOLP and the drift

    LOLP is the probability of an empty battery, which can only occur in a deficit. The drift is the mean
    net rate.

    $$
    \mathrm{LOLP} = \sum_{i \in S_-} F_i(0) = \sum_{i \in S} F_i(0)
    $$

    $$
    \Delta = \sum_{i \in S} \pi_i r_i
    $$
    """,
    more="The second sum for LOLP needs the assumption that no net rate is zero.",
)

statement(
    r"""
    ## The two-state example

    ### The matrices, the drift and LOLP

    $$
    Q = \begin{bmatrix} -a & a \\ b & -b \end{bmatrix}
    $$

    $$
    R = \begin{bmatrix} -d & 0 \\ 0 & g - d \end{bmatrix}
    $$

    $$
    \Delta = \frac{a g - a d - b d}{a + b}
    $$

    $$
    \mathrm{LOLP} = \frac{-\Delta / d}{1 - \frac{a g - a d}{b d} \exp \left( \frac{(a + b) \Delta}{(g - d) d} b_{\max} \right)}
    $$

    LOLP falls strictly with the capacity, and at negative drift it has a positive limit:

    $$
    \frac{\partial \mathrm{LOLP}}{\partial b_{\max}} < 0
    $$

    $$
    \lim_{b_{\max} \to \infty} \mathrm{LOLP} = -\frac{\Delta}{d} > 0 \quad (\Delta < 0)
    $$
    """,
    "two states",
    ["falls-with-capacity"],
    "At zero drift the formula reads 0/0, and [lesson 2](2_two_states.md) gives its limit.",
)
refuted(
    r"""### The asymptote

At positive drift, $\mathrm{LOLP} \sim A e^{-\lambda b_{\max}}$. The paper gives the prefactor as""",
    r"A = \frac{b}{a} \cdot \frac{a + b}{g - d} \cdot \Delta",
)
statement(
    r"""
    It has a factor $a + b$ too many. The exponent is right:

    $$
    \mathrm{LOLP} \sim \frac{b \Delta}{a (g - d)} e^{-\lambda b_{\max}} \quad (\Delta > 0)
    $$

    $$
    \lambda = \frac{a}{d} - \frac{b}{g - d} > 0 \quad (\Delta > 0)
    $$
    """,
    "two states",
)

statement(
    r"""
    ## Negative drift

    ### Theorem 1: a floor

    Let $\underline{r}$ be the lowest net rate. At negative drift, no battery reaches the following bound.

    $$
    \mathrm{LOLP} > \frac{-\Delta}{-\underline{r}} \quad (\Delta < 0)
    $$

    $$
    \lim_{b_{\max} \to \infty} \mathrm{LOLP} \geq \frac{-\Delta}{-\underline{r}} \quad (\Delta < 0)
    $$
    """,
    tested=["lower-bound", "lower-bound-strict"],
)
statement(
    r"""
    If there is only one deficit state, a large battery comes as close to it as we like:

    $$
    \lim_{b_{\max} \to \infty} \mathrm{LOLP} = \frac{-\Delta}{-\underline{r}} \quad (\Delta < 0)
    $$
    """,
    "two states, and three with one deficit",
    ["lower-bound-tight"],
)
lesson.add(r"""
    ### Appendix A: energy is conserved

    The proof starts from the energy accounts up to a time $t$. Generation less curtailment has either served
    demand or gone into the battery. With the totals of generation, curtailment, demand and lost load, the
    paper writes

    $$
    g_{cum}(t) - O_{cum}(t) = d_{cum}(t) - \ell_{cum}(t) + b(t)
    $$

    That is right for a battery that starts empty. Ours starts full, and needs $b(t) - b(0)$ as the last term.
""")
lesson.run("""
    surplus = gains.sum() - curtailed + lost  # The gains are generation less demand.
    print(f"accounts {surplus:.3f}, b(t) {b:.3f}, b(t) - b(0) {b - b_max:.3f}")
    assert math.isclose(surplus, b - b_max, abs_tol=1e-5)
""")
lesson.add(r"""
    > **Corrected** and **simulated**. The paper does not say that $b(0) = 0$, but the proof divides by $t$, so
    > the start does not matter. Also, $d_{cum}$ must be the whole demand, although the paper calls it the
    > demand that was served.
""")
statement(
    r"""
    ### Lemma 3: the lost load

    Divide those accounts by $t$, and let $t$ grow. The long-run rates of lost load and of curtailment are
    called $\ell_{avg}$ and $O_{avg}$.

    $$
    \ell_{avg} = -\Delta + O_{avg} > -\Delta
    $$

    $$
    \lim_{b_{\max} \to \infty} \ell_{avg} = -\Delta \quad (\Delta < 0)
    $$
    """,
    tested=["energy-balance"],
)
statement(
    r"""
    The limit holds because curtailment is bounded through a battery with no upper limit, whose charge is
    $b_\infty$. Here $\bar{r}$ is the highest net rate.

    $$
    O_{avg} \leq \bar{r} \cdot P[b = b_{\max}] \leq \bar{r} \cdot P[b_\infty \geq b_{\max}] \quad (\Delta < 0)
    $$
    """,
    "two states",
    more="The second inequality is equation 5 below, with the two systems exchanged.",
)
statement(
    r"""
    No outage loses load faster than $-\underline{r}$. With the lemma, this gives Theorem 1:

    $$
    \ell_{avg} \leq -\underline{r} \cdot \mathrm{LOLP}
    $$
    """,
    tested=["lost-load-bounds"],
)
lesson.add(r"""
    The paper's proof ends with $\geq$, although the theorem claims $>$.

    > **Corrected.** The proof quotes Lemma 3 with $\geq$. The lemma has $>$, which gives the theorem as stated.
""")

statement(
    r"""
    ## Positive drift

    ### The uniformized chain

    The clock's rate $q$ exceeds every rate of leaving a state. From tick to tick the chain moves by the
    matrix $P$, which has the same stationary distribution:

    $$
    P = I + \frac{Q}{q}
    $$

    $$
    \pi P = \pi
    $$
    """
)
statement(
    r"""
    ### Theorem 2 and equation 4: the decay rate

    $U_k$ is the energy drawn in $k$ ticks. $\Lambda(\theta)$ is defined as the limit of
    $\ln E[e^{\theta U_k}] / k$. At positive drift, LOLP decays at the rate at which $\Lambda$ returns to zero.
    That rate is also the least positive eigenvalue of $R^{-1} Q^\top$, which is what $\lambda$ means here.

    $$
    \lim_{b_{\max} \to \infty} \frac{\ln \mathrm{LOLP}}{b_{\max}} = -\sup \{ \theta > 0 : \Lambda(\theta) < 0 \}
    $$

    $$
    \sup \{ \theta > 0 : \Lambda(\theta) < 0 \} = \lambda > 0
    $$

    $$
    \det(\lambda I - R^{-1} Q^\top) = 0
    $$
    """,
    tested=["decay-slope", "decay-cgf", "decay-eigenvalue"],
    more="The checker finds the supremum by [an argument from convexity](../docs/methods/proofs.md#claims).",
)
statement(
    r"""
    ### Equation 5: the reversed system

    The reversed system has $Q^r = Q$, $R^r = -R$ and so $\Delta^r = -\Delta$. Its battery is full when the
    plant's is empty. Taking away its upper limit can only raise its charge.

    $$
    \mathrm{LOLP} = P[b = 0] = P[b^r = b_{\max}] \leq P[b^r_\infty \geq b_{\max}]
    $$
    """,
    "two states",
    ["duality", "infinite-buffer-bound"],
    "Both steps are **simulated** too, since they hold at every moment of a coupled path:",
)
lesson.run("""
    assert np.allclose(reversed_charge, b_max - charge)
    assert (reversed_charge <= unbounded).all()
""")
statement(
    r"""
    ### Equation 6, and Lemmas 1 and 2: the tails

    The unbounded battery has an exponential tail, which the paper takes from Mitra (1988). Its constant $A$
    is not the prefactor of LOLP. The finite and the unbounded battery have the same exponent.

    $$
    P[b^r_\infty \geq b_{\max}] \sim A e^{-\lambda b_{\max}}
    $$

    $$
    \lim_{b_{\max} \to \infty} \frac{\ln P[b^r_\infty \geq b_{\max}]}{b_{\max}} = -\sup \{ \theta > 0 : \Lambda(\theta) < 0 \}
    $$

    $$
    \lim_{b_{\max} \to \infty} \frac{\ln P[b^r = b_{\max}]}{b_{\max}} = -\sup \{ \theta > 0 : \Lambda(\theta) < 0 \}
    $$
    """
)
lesson.add(r"""
    ### Appendix B, equation 9: Lindley's recursion

    From one tick to the next, the unbounded charge changes by the energy drawn, and is then raised to 0 if
    it has become negative. With $X_n$ for the state after tick $n$, and $Y_n$ for the wait until the next,

    $$
    b^r_\infty[n + 1] = \max \left( b^r_\infty[n] - r_{X_n} Y_n, 0 \right)
    $$

    This defines the sampled charge, and the loop above obeys it. The paper adds that the ticks see the same
    distribution as a continuous observer, because they form a Poisson process.
""")
lesson.run("""
    at_ticks = (unbounded >= b_max).mean()
    in_time = lk.solve(lk.reversed_system(plant), math.inf).sf(b_max).sum()
    print(f"at the ticks {at_ticks:.2f}, solved in continuous time {in_time:.2f}")
    assert math.isclose(at_ticks, in_time, rel_tol=0.05)
""")
lesson.add("> **Simulated.**")
statement(
    r"""
    ### Lemma 4 and equation 10: the shape of Λ

    The tilted matrix $M(\theta)$ exists for $\theta$ between $-q/\bar{r}$ and $-q/\underline{r}$, and
    $\Lambda$ is infinite elsewhere. Inside that range, $\Lambda$ is the logarithm of the largest eigenvalue
    $\rho$, and it falls at zero.

    $$
    M_{l,m}(\theta) = P_{l,m} \frac{q}{q + \theta r_l}
    $$

    $$
    \Lambda(\theta) = \ln \rho(M(\theta))
    $$

    $$
    \Lambda'(0) = -\frac{\Delta}{q} < 0 \quad (\Delta > 0)
    $$
    """,
    more="The checker takes the second formula as its definition of $\\Lambda$. The next simulation ties it "
    "to the paper's.",
)
statement(
    r"""
    $\Lambda$ is also convex and differentiable, and it grows without bound at both ends of its range:

    $$
    \lim_{\theta \uparrow -q/\underline{r}} \Lambda(\theta) = \infty
    $$

    $$
    \lim_{\theta \downarrow -q/\bar{r}} \Lambda(\theta) = \infty
    $$
    """,
    "two states",
    ["cgf-shape"],
    "Convexity is only tested. Differentiability is not checked here. It holds because the largest "
    "eigenvalue of an irreducible non-negative matrix is simple, and so moves smoothly with the entries.",
)
lesson.say(r"""
    ### The proof of Lemma 4

    Let $v_k$ hold the mean of $e^{\theta U_k}$ from each state. Conditioning on the first tick gives
    $v_k = M(\theta) v_{k-1}$, and $v_0$ is a column of ones. So the overall mean is the starting distribution
    times $M(\theta)^k v_0$. We cut the simulated path into pieces of five ticks.
""")
lesson.run("""
    theta = 0.4
    M = P * (q / (q + theta * np.array(r)))[:, None]
    simulated = np.exp(-theta * gains.reshape(-1, 5).sum(axis=1)).mean()
    by_matrix = plant.stationary.astype(float) @ np.linalg.matrix_power(M, 5).sum(axis=1)
    print(f"simulated {simulated:.2f}, by the matrix {by_matrix:.2f}")
    assert math.isclose(simulated, by_matrix, rel_tol=0.02)
    assert lk.cgf(plant, [-0.58, 2.01], q).tolist() == [math.inf, math.inf]
""")
lesson.add(r"""
    > **Simulated**, and **corrected** in its indices. After it splits off the first wait $Y_0$, the paper sums
    > over $j = 1, \ldots, k$ and conditions on $X_2 = m$. For that mean to be $v_{k-1}(m)$, the sum must end at
    > $k - 1$, and the condition must be $X_1 = m$.
""")
refuted(
    r"The proof then equates the limit that defines $\Lambda$ with the eigenvalue itself:",
    r"\Lambda(\theta) = \rho(M(\theta))",
)
lesson.say(r"""
    A logarithm is missing there, which the lemma itself has. Last, the proof compares $M$ with the symmetric
    matrix $G$, whose entries are $\sqrt{M_{l,m} M_{m,l}}$. It uses $\rho(M) \geq \rho(G)$, and that the trace of
    $G$ grows without bound at the ends of the range.
""")
lesson.run("""
    for _ in range(1000):
        n = rng.randint(2, 6)
        M = np.array([[rng.random() ** 4 for _ in range(n)] for _ in range(n)])
        G = np.sqrt(M * M.T)
        largest = np.linalg.eigvalsh(G)[-1]
        assert max(abs(np.linalg.eigvals(M))) * (1 + 1e-9) >= largest >= np.trace(G) / n
""")
statement(
    r"""
    $G$ has the diagonal of $M$, and for two states that gives

    $$
    \lim_{\theta \uparrow -q/\underline{r}} (M_{0,0}(\theta) + M_{1,1}(\theta)) = \infty
    $$

    $$
    \lim_{\theta \downarrow -q/\bar{r}} (M_{0,0}(\theta) + M_{1,1}(\theta)) = \infty
    $$
    """,
    "two states",
    more="The code above **tests** the inequality on 1,000 random matrices.",
)

lesson.say(r"""
    ## The case study

    ### Fitting a chain

    The paper counts the moves between levels of measured wind power, and divides each count by the total for
    its row. That gives a transition matrix $T$ for one step $\tau$. It then takes $Q = (T - I)/\tau$, as the
    first-order form of $T = e^{Q\tau}$. These are a definition and an approximation, which is good only if
    states last many steps. The error in $T$ is of second order:
""")
lesson.run("""
    import scipy.linalg

    for tau in (0.1, 0.01):
        error = abs(scipy.linalg.expm(Q * tau) - (np.eye(3) + Q * tau)).max()
        print(f"step {tau}: error {error:.1e}")
""")
lesson.say(
    "[The case study](../docs/methods/case-study.md) repeats the paper's fit on measured data."
)
statement(
    r"""
    ### Equation 7: the asymptote

    For a large battery at positive drift, LOLP is close to an exponential with a prefactor $c$.

    $$
    \mathrm{LOLP} \sim c e^{-\lambda b_{\max}}
    $$
    """,
    tested=["prefactor"],
)
statement(
    r"""
    ### Equation 8: sizing

    So the size for a small target $\delta$ is close to $(\ln c + \ln(1/\delta))/\lambda$. The paper drops $c$,
    which leaves a constant error, and thus a relative error that vanishes.

    $$
    \lim_{\delta \to 0} \left( \mathrm{size} - \frac{\ln c + \ln(1/\delta)}{\lambda} \right) = 0 \quad (\Delta > 0)
    $$

    $$
    \lim_{\delta \to 0} \frac{\lambda \cdot \mathrm{size}}{\ln(1/\delta)} = 1 \quad (\Delta > 0)
    $$
    """,
    "two states",
)
statement(
    r"""
    ### Relative sizing

    The paper's rule is that adding $\ln(1/\epsilon)/\lambda$ to a large battery shrinks LOLP by the factor
    $\epsilon$. The rule is right. For $\epsilon = 1/10$ it says

    $$
    \lim_{B \to \infty} \frac{\mathrm{LOLP}(B + \ln(10)/\lambda)}{\mathrm{LOLP}} = \frac{1}{10} \quad (\Delta > 0)
    $$
    """,
    "two states",
)
lesson.add(r"""
    When it goes on to test the rule from a LOLP of $L$, the paper calls the new LOLP $L/\epsilon$.

    > **Corrected.** The new LOLP is $L \epsilon$.
""")
statement(
    r"""
    ## The closing remarks

    The lost-load rate is $\ell_{avg}$ again. It lies between two constant multiples of LOLP, for which we can
    take the least and the greatest deficit. So it has the same decay rate.

    $$
    \mathrm{LLR} = \sum_{i \in S_-} F_i(0) \cdot (-r_i) > -\Delta
    $$

    $$
    \mathrm{LLR} \geq \min_{i \in S_-} (-r_i) \cdot \mathrm{LOLP}
    $$

    $$
    \mathrm{LLR} \leq \max_{i \in S_-} (-r_i) \cdot \mathrm{LOLP}
    $$

    $$
    \lim_{b_{\max} \to \infty} \frac{\ln \mathrm{LLR}}{b_{\max}} = -\lambda \quad (\Delta > 0)
    $$
    """,
    tested=["lost-load-bounds", "lost-load-slope"],
)

lesson.exercise(
    """
    The paper's prefactor is right in one special case, which is why the slip is easy to miss. Find the
    paper's prefactor divided by the true one, as a formula. Then see when the two agree (this part is not marked).
    """,
    'forms.question("(b/a)*(a + b)*Delta/((g - d)*c)")',
    "Compare the two formulas under *The asymptote*. Do they have the same unit?",
    r"""
    The ratio is $a + b$, so the two agree if $a + b = 1$. A prefactor of a probability has no unit, whereas
    $a + b$ is a rate. A check of the units thus finds the slip.

    $$
    \frac{b (a + b) \Delta}{a (g - d) c} = a + b
    $$
    """,
)
lesson.exercise(
    r"""
    How loose is the bound of equation 5? Find the limit of $\mathrm{LOLP} / P[b^r_\infty \geq B]$ for a large
    battery, if $a = b = d = 1$ and $g = 3$.
    """,
    'forms.question("limit(lolp/P[b^r_oo >= B], B, oo)", {"a": 1, "b": 1, "g": 3, "d": 1})',
    "The last exercise of [lesson 5](5_large_deviations.md) has the denominator.",
    r"""
    The two prefactors are $1/4$ and $3/4$. So the bound is three times too high, although it has the right
    exponent:

    $$
    \lim_{B \to \infty} \frac{\mathrm{LOLP}}{P[b^r_\infty \geq B]} = \frac{1}{3} \quad (a = 1, b = 1, g = 3, d = 1)
    $$
    """,
)

if __name__ == "__main__":
    lesson.save()
