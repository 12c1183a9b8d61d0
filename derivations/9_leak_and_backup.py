import mpmath
from lesson import exercises, say

import lolpkit as lk

leak, backup = lk.symbolic.two_state_leak(), lk.symbolic.two_state_backup()
ideal = lk.symbolic.evaluator(lk.symbolic.two_state().lolp)
leaky, floor = (lk.symbolic.evaluator(leak.formula(name)) for name in ("LOLP", "Floor"))
plant = {"a": 1, "b": 1, "g": 3, "d": 1}


def table(head, rows):
    lines = [head, ["---"] * len(head), *([mpmath.nstr(x, 3) for x in row] for row in rows)]
    say("\n".join(f"| {' | '.join(line)} |" for line in lines))


say(r"""
    # Where the exponential law ends

    An ideal battery at positive drift has $\mathrm{LOLP} \sim c\,e^{-\lambda B}$: each further unit
    of capacity divides LOLP by the same factor. That rests on every level of charge being alike.
    In a store that leaks they are not, since a fuller store loses more.
""")
say(leak.markdown())
say(r"""
    ## Three ranges of capacity

    At charge $x$ the leak acts as a further demand $kx$. So the decay rate has become local,
    $\lambda(x) = a/(d + kx) - b/(g - d - kx)$, and $\varphi$ is the exponential of its integral.

    - While $kB$ is small beside the drift $\Delta$, the old law holds roughly. The error in
      $\ln \mathrm{LOLP}$ grows like $kB^2$, so it is felt long before $kB$ nears $\Delta$.
    - At $B = \Delta/k$ the leak takes the whole drift, and $\lambda(B) = 0$. The charge seldom goes
      much higher, so more capacity buys little.
    - From $B = (g - d)/k$ on it buys nothing.

    For $a = b = d = 1$ and $g = 3$ the drift is $1/2$. With $k = 0.01$, those capacities are 50
    and 200:
""")
table(
    ["$B$", "ideal", "$k = 0.001$", "$k = 0.01$"],
    [
        [B, ideal(**plant, B=B), *(leaky(**plant, k=k, B=B) for k in ("0.001", "0.01"))]
        for B in (5, 20, 50, 100, 200, 400)
    ],
)
say(r"""
    The floor falls exponentially in $1/k$. So for a very reliable supply it is the leak, and not
    the capacity, that has to be bought down:
""")
table(["$k$", "floor"], [[k, floor(**plant, k=k)] for k in (0.1, 0.01, 0.001)])
say(backup.markdown())
say(r"""
    ## A generator changes the exponent

    The generator keeps an exponential law. To be empty, the charge has to fall to the start level
    against $\lambda$, and then the rest of the way against the greater $\mu$. With $p = 1/2$ and
    levels of 20% and 80%, the exponent is $0.8\lambda + 0.2\mu = 0.72$, in place of $0.5$:
""")
formulas = [lk.symbolic.evaluator(backup.formula(name)) for name in ("LOLP", "Backup share")]
levels = {"p": "0.5", "start": "0.2", "stop": "0.8"}
table(
    ["$B$", "LOLP alone", "with the generator", "share of time that it runs"],
    [
        [B, ideal(**plant, B=B), *(f(**plant, **levels, B=B) for f in formulas)]
        for B in (5, 20, 50, 100)
    ],
)
exercises(
    lk.symbolic.two_state(),
    (
        "Take the leak at some level as a further demand x. Where is the local decay rate 0?",
        "a/(d + x) = b/(g - d - x) if x = Δ",
    ),
    (
        "Does a generator of power x < d always raise the exponent?",
        "a/(d - x) - b/(g - d + x) > λ if 0 < x < d",
    ),
)
