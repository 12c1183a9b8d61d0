import math

from lesson import exercises, say, show

import lolpkit as lk

forms = lk.symbolic.two_state()
say(r"""
    # Sizing

    With two states, $\mathrm{LOLP} = \delta$ can be solved for the capacity:
""")
show("B", forms.short("size"))
assert forms.check("size = log(prefactor/delta + b*d/(a*(g - d)))/lambda")
say(r"""
    In terms of the prefactor $c$ this is $\ln(c/\delta + bd/(a(g-d)))/\lambda$, which tends to
    $(\ln(1/\delta) + \ln c)/\lambda$ for small $\delta$. The paper's absolute estimate keeps only
    $\ln(1/\delta)/\lambda$, so it is off by a constant, $-\ln(c)/\lambda$. That constant cancels
    in a difference of two sizes, which is why its relative estimate does so well.

    For $a = b = d = 1$ and $g = 3$, where $c = 1/4$ and $\lambda = 1/2$:
""")
size = lk.symbolic.evaluator(forms.size)
print("| target | exact | absolute estimate | excess |\n|---|---|---|---|")
for power in (1, 2, 3, 6, 300):
    exact = float(size(a=1, b=1, g=3, d=1, delta=f"1e-{power}"))
    estimate = lk.estimate_size(lk.two_state(1, 1, 3, 1), f"1e-{power}")
    print(f"| 1e-{power} | {exact:.4f} | {estimate:.4f} | {estimate - exact:.4f} |")
assert math.isclose(estimate - exact, 2 * math.log(4))
print()
say(f"The excess tends to $2\\ln 4 = {2 * math.log(4):.4f}$.")
exercises(
    forms,
    ("Which target needs no battery?", "size = 0 if delta = b/(a + b)"),
    ("Is the absolute estimate ever exact?", "size = log(1/delta)/lambda"),
    ("Show that it errs on the safe side.", "lolp < exp(-lambda*B) if Delta > 0"),
)
