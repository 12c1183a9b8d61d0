"""The notation of lectures is read. Each true claim has a false twin, which must be refuted."""

import pytest

import lolpkit as lk
from lolpkit.symbolic import on_off_sources, two_state

pytestmark = pytest.mark.usefixtures("patient")
check = two_state().check

SOLUTION = "F_0(x) = c_1 pi_0 + c_2 (g - d) exp(λx)\nF_1(x) = c_1 pi_1 + c_2 {} exp(λx)"


@pytest.mark.parametrize(
    ("text", "true", "false"),
    [
        ("P(X=0) = {}/(a + b)", "b", "a"),
        ("E[r] = (ag - ad {} bd)/(a + b)", "-", "+"),
        ("F(0, {}) = lolp", "0", "1"),
        (r"\binom{{5}}{{2}} = {}", "10", "20"),
        ("4!/(2! 2!) = {}", "6", "12"),
        ("pi_i {} 1 for i = 0, 1", "<", ">"),
        ("r_i pi_i {} g for i = 1, 2", "<", ">"),
        (r"\lambda > 0 \quad (\Delta {} 0)", ">", "<"),
        ("lolp is {} in B", "decreasing", "increasing"),
        ("lolp is {} in B", "strictly decreasing", "non-decreasing"),
        ("λ is a strictly {} function of a", "increasing", "decreasing"),
        ("lolp is {} in B", "convex", "concave"),
        ("det(zR - Q) = 0\nz = 0 or z = {}", "a/d - b/(g - d)", "a/d - b/g"),
        ("det(zR - Q) = 0\n=> z = λ{}", " or z = 0", ""),
        ("det(zR - Q) = 0\nz_1 = 0, z_2 = λ\nz_1 + z_2 = a/d {} b/(g - d)", "-", "+"),
        ("det(zR - Q) = 0\nz ∈ {{0, {}λ}}", "", "-"),
        ("z^2 = a\nz = {}", "±sqrt(a)", "±a"),
        (SOLUTION, "d", "g"),
        ("F_0(x) = c_1 + c_2 exp({}λx)", "", "-"),
        ("ln(6) + ln(35) = ln(10) + ln({})", "21", "22"),
        ("sqrt(3 + 2 sqrt(2)) = sqrt(2) {} 1", "+", "-"),
        ("sqrt(a + b + 2 sqrt(ab)) = sqrt(a) {} sqrt(b)", "+", "-"),
        ("sqrt(3 - 2 sqrt(2)) = {}", "sqrt(2) - 1", "1 - sqrt(2)"),
    ],
)
@pytest.mark.sampled
def test_two_states(text, true, false):
    assert check(text.format(true)).status == "proved"
    assert check(text.format(false)).status == "refuted"


@pytest.mark.parametrize(
    ("text", "true", "false"),
    [
        ("({} - i) a pi_i = (i + 1) b pi_{{i+1}} for i = 0, ..., 3", "4", "5"),
        (r"pi_i = \binom{{4}}{{i}} {}/(a + b)^4 for all i in S", "a^i b^(4-i)", "b^i a^(4-i)"),
        ("lolp(0) = {}", "pi_0 + pi_1", "pi_0"),
        ("lolp = (b^4 + {}ab^3)/(a + b)^4 if B = 0", "4", "3"),
    ],
)
def test_four_sources(text, true, false):
    forms = on_off_sources(4, deficit=2)
    assert forms.check(text.format(true)).status == "proved"
    assert forms.check(text.format(false)).status == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        "1/(B - 1) is decreasing in B",  # Its slope is negative, but it jumps up at the pole.
        "pi_0 is decreasing in B",  # It is constant.
        "det(zR - Q) = 0\nz = λ",  # One root is right, and nothing says that it is the only one.
    ],
)
def test_what_has_two_fair_meanings_is_not_proved(text):
    assert check(text).status != "proved"


def test_a_constant_must_be_fixed_before_it_is_used():
    with pytest.raises(lk.InputError, match="c_1 is used before"):
        check("c_1 > 0")


def test_a_redundant_assumption_is_dropped_but_the_tightest_is_kept():
    assumptions = "\n".join(f"Assume a > {k}" for k in (1, 2, 7, 3, 4, 5))
    assert check(f"{assumptions}\na > 6").status == "proved"
    assert check(f"{assumptions}\na > 8").counterexample["a"] > 7
