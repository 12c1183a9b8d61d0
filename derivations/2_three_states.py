import mpmath
from lesson import exercises, say, show

import lolpkit as lk

say("""
    # Three states

    The weather goes round a one-way cycle, calm to breeze to gale, so the chain is not reversible.
    Each state lasts $1/a$ on average. The steps are those of two states, but the exponents now
    solve a quadratic, and there are three constants to find. In Python the model is
    `forms = lk.symbolic.derive(cycle, ["-d", "u", "v"])`, with `cycle` the matrix $Q$ below.
""")
cycle = [["-a", "a", 0], [0, "-a", "a"], ["a", 0, "-a"]]
forms = lk.symbolic.derive(cycle, ["-d", "u", "v"])
say(forms.derivation.markdown())

exact = lk.symbolic.evaluator(forms.lolp)(a=1, d=2, u=1, v=3, B=10, digits=12)
numeric = lk.lolp(lk.FluidModel([[-1, 1, 0], [0, -1, 1], [1, 0, -1]], [-2, 1, 3]), 10)
assert abs(numeric / exact - 1) < 1e-12
say(f"""
    ## A number

    At $a = 1$, $r = (-2, 1, 3)$ and $B = 10$ the formula gives {mpmath.nstr(exact, 10)}, and the
    numeric solver {numeric:.10g}.

    ## A state of zero rate

    If the breeze just meets demand, the battery rests there. That state drops out of the
    differential equation, and a single exponential is left.
""")
resting = lk.symbolic.derive(cycle, ["-d", 0, "v"])
show(r"\Delta", resting.drift)
show(r"\lambda", resting.decay_rate)
show(r"\mathrm{LOLP}", resting.short("lolp"))
exercises(
    forms,
    ("Back to the rates $(-d, u, v)$. When is the drift zero?", "Delta = 0 if d = u + v"),
    ("Find the sum of the exponents from the trace of $K$.", "z_1 + z_2 = a/d - a/u - a/v"),
    ("How are lost load and LOLP related, with one deficit state?", "LLR = d*LOLP"),
)
