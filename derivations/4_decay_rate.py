import sympy as sp
from lesson import exercises, say, show

import lolpkit as lk

forms = lk.symbolic.two_state()
theta, q, z = (forms.symbols[name] for name in ("theta", "q", "z"))
say(r"""
    # The decay rate, two ways

    ## As an eigenvalue

    $F$ is a sum of exponentials whose exponents are the eigenvalues of $R^{-1}Q^\top$. With
    positive drift, the least positive one sets how fast LOLP falls. For two states:
""")
show(r"\det(zI - R^{-1}Q^\top)", forms.characteristic_polynomial)
show(r"\lambda", forms.decay_rate)
assert sp.cancel(forms.characteristic_polynomial.subs(z, forms.decay_rate)) == 0

say(r"""
    ## By large deviations

    A large battery empties only after a long unlucky run. Cut time at the ticks of a Poisson clock
    of rate $q$. The energy drawn in $n$ ticks has a moment generating function that grows like
    $e^{n\Lambda(\theta)}$, where
""")
show(r"\Lambda(\theta)", forms.cgf)
radius = forms.cgf.args[0]
root = next(term for term in radius.atoms(sp.Pow) if term.exp == sp.S.Half)
trace = 2 * radius.subs(root, 0)
zeros = sp.solve(sp.together((2 - trace) ** 2 - root**2), theta)
[positive] = [zero for zero in zeros if zero != 0]
assert forms.check("lambda", positive) and not positive.has(q)
say(r"""
    The chance of ever drawing $B$ falls like $e^{-\theta B}$ at the $\theta > 0$ where $\Lambda$
    returns to 0. Solving $\Lambda(\theta) = 0$ gives 0 and
""")
show(r"\theta", sp.factor(positive))
say(r"The clock rate $q$ has cancelled, and the checker proves this equal to $\lambda$ above.")
say(lk.symbolic.on_off_decay_rate().markdown())
exercises(
    forms,
    (
        r"For one source, what is the sign of $\lambda$ at negative drift?",
        "a/d < b/(g - d) if Δ < 0",
    ),
    ("State that LOLP has an asymptote.", "limit(lolp*exp(λB), B, oo) = c if Δ > 0"),
    ("Does LOLP stay under that asymptote?", "lolp <= c*exp(-λB) if Δ > 0"),
)
