import mpmath
from lesson import exercises, say

import lolpkit as lk

forms = lk.symbolic.on_off_sources(3, deficit=2)
say(r"""
    # Many sources

    Take $n$ sources that turn on and off independently, against one demand. The state is the number
    that are on, so $F$ has $n + 1$ modes, and their exponents are the roots of a polynomial of that
    degree. In general no formula gives those. For this model Anick, Mitra and Sondhi (1982) found
    that the polynomial falls into quadratics.

    The reason is independence. A mode behaves as if the sources were of two kinds, $m$ of them on
    with some chance $p$ and the rest with a chance $q$, though these need not lie between 0 and 1.
    Its generating function is then a product, and only $p$, $q$ and the exponent are left to find.

    Here are three sources, of which it takes two to meet the demand.
""")
say(forms.derivation.markdown())
say(r"""
    ## Does pooling help?

    Share a mean output of 1 among $n$ sources with $a = b = 1$, against a demand of 0.7. The decay
    rate is then proportional to $n$. The table also shows how far the infinite buffer, which is the
    bound used in the paper, lies above LOLP. The capacity is 1.
""")
print(r"| $n$ | $\lambda$ | LOLP | infinite buffer |", "|---|---|---|---|", sep="\n")
for n in (1, 2, 4, 8):
    many = lk.symbolic.on_off_sources(n, deficit=n * 7 // 20 + 1)
    values = (
        lk.symbolic.evaluator(many[name])(a=1, b=1, g=f"2/{n}", d="0.7", B=1)
        for name in ("decay_rate", "lolp", "infinite_buffer")
    )
    print(f"| {n} | {' | '.join(mpmath.nstr(value, 3) for value in values)} |")
print()
exercises(
    forms,
    ("Is λ that of one source that serves a third of the demand?", "λ = a/(d/3) - b/(g - d/3)"),
    ("State the paper's lower bound.", r"\LOLP > \frac{-\Delta}{-\underline{r}}"),
    ("With one source, lost load was d·LOLP. Is it still?", "LLR = d*LOLP"),
    ("Does LOLP fall with the capacity, at any drift?", "dLOLP/dB < 0"),
)
