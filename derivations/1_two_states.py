from lesson import say

import lolpkit as lk

say("""
    # The two-state model

    A source turns on at rate $a$ and off at rate $b$. While on it makes $g$, and it always faces a
    demand $d < g$. The battery holds at most $B$. Nothing below is typed in: each line is worked
    out from $Q$ and $r$, then checked.
""")
say(lk.symbolic.two_state().derivation.markdown())
