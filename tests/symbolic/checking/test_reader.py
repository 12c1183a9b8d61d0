"""Every part of a working is read, and no text crashes the checker or makes it hang."""

import pytest
import sympy as sp

import lolpkit as lk
from lolpkit.symbolic import two_state
from lolpkit.symbolic.checking import claims, reader
from lolpkit.symbolic.parsing import parser

check = two_state().check


@pytest.mark.parametrize(
    "start", ["so", "Hence", "Hence,", "∴", "=>", "and", "a > 0 =>", "pi_0 < 1\nso", "pi_0 < 1, so"]
)
def test_a_conclusion_may_be_an_equivalence(start):
    assert check(f"{start} Δ > 0 iff λ > 0").status == "proved"
    assert check(f"{start} Δ >= 0 iff λ > 0").status == "refuted"
    assert check(f"{start} Δ > 0 iff λ >= 0").status == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        "so Δ > 0 => λ {} 0",
        "Hence if Δ > 0, λ {} 0",
        "If a = b then Δ > 0 iff g {} 2d",
        "If a = b, Δ > 0 iff g {} 2d",
        "a = b\n=> Δ > 0 iff g {} 2d",
        "If a = b then if Δ > 0 then g {} 2d",
        "Δ > 0 => if a = b, g {} 2d",
        "Δ > 0 <=> ag > (a + b)d => λ {} 0",
        "Δ > 0\n<=> ag > (a + b)d\n=> λ {} 0",
        "Δ < 0 iff λ < 0\n=> Δ > 0 iff λ {} 0",
        "If d > 1, g {} 1",
        "Given Δ > 0, λ {} 0",
        "Assume a = b\nIf a = 2, b {} 1\npi_0 = 1/2",
        "delta {} floor if delta in (floor, 1)",
        "1.e-3 {} 0",
    ],
)
def test_every_condition_reaches_its_claim(text):
    assert check(text.format(">")).status == "proved"
    assert check(text.format("<")).status == "refuted"


@pytest.mark.parametrize(
    "word", ["Given", "given", "Given that", "With", "with", "Assuming", "Suppose", "Assume", "Let"]
)
@pytest.mark.parametrize("joint", [",", " and", ";", ",\n"])
@pytest.mark.sampled
def test_a_list_of_values_holds_for_the_whole_working(word, joint):
    values = f"{word} a = 2{joint} b = 1"
    assert check(f"{values}\npi_0 = 1/3\npi_1 = 2/3").status == "proved"
    assert check(f"{values}\npi_0 = 1/3\npi_1 = 1/3").counterexample.items() >= {("a", 2), ("b", 1)}
    with pytest.raises(lk.InputError, match="only assumptions"):
        check(values)


@pytest.mark.parametrize("word", ["Given", "If", "if", "For"])
@pytest.mark.parametrize("joint", [", ", "\n", ", then "])
def test_a_claim_may_follow_a_list_of_values(word, joint):
    assert check(f"{word} a = 2, b = 1{joint}pi_0 = 1/3").status == "proved"
    assert check(f"{word} a = 2, b = 1{joint}pi_0 = 2/3").status == "refuted"


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("pi_0 < 1\nIf Δ > 0", "applies to no claim"),
        ("If a = b\nIf Δ > 0 then g > 2d", "applies to no claim"),
        ("ρ := a/b if a > b\nρ > 1", "applies to no claim"),
        ("pi_0 < 1\nLet ρ = a +", "expected"),
        ("Let c = 1, c = 2\nc = 2", "twice"),
        ("pi_0 < 1 if", "missing"),
        ("lolp -> 0 as B -> oo as a -> oo", "two limits"),
        ("Given a = b, Δ > 0\ng > 2d", "condition or a claim"),
        ("If a > 1, b > 1\nab > 1", "condition or a claim"),
        ("Δ > 0 iff λ > 0 and Δ < 0 iff λ < 0", "two statements"),
        ("d.lolp = lolp", "not understood"),
        ("pi_0 = b/(a + b)\n* 2 = 2", "bullet"),
        ("sum(pi_i 2 i in S) = 1", "comma"),
        (r"\begin{vmatrix} a & b \\ g & d \end{vmatrix} = abgd", "unknown"),
    ],
)
def test_text_that_would_be_ignored_is_refused(text, advice):
    with pytest.raises(lk.InputError, match=advice):
        check(text)


def test_a_reader_that_loses_part_of_a_line_gives_no_verdict(monkeypatch):
    read = reader._Reader.statements_of
    monkeypatch.setattr(reader._Reader, "statements_of", lambda self, x: read(self, x[:3]))
    with pytest.raises(lk.InputError, match="belongs to"):
        check("pi_0 < 1 - 5")


def test_the_text_before_a_formula_given_as_an_object_is_checked():
    a, b = sp.symbols("a b")
    assert check("pi_1 = a/(a + b)\npi_0", b / (a + b)).status == "proved"
    assert check("pi_1 = 7\npi_0", b / (a + b)).line == 1
    assert check("7 = pi_0", b / (a + b)).status == "refuted"
    assert check("pi_0 = 1/2 if a", b).status == "proved"


@pytest.mark.parametrize("capacity", ["1000", "10^300"])
def test_a_large_capacity_may_be_a_condition(capacity, patient):
    assert check(f"lolp > 0 if B = {capacity}").status == "proved"
    assert check(f"lolp > pi_0 if B = {capacity}").status == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        "exp(10^300 a) > 1",
        "a^b > 0 if b = 10^300",
        "2^b > 0 if b = 10^300",
        "lolp(2^a) > 0 if a = 10^300",
        "integrate(2^x, x, 0, 10^300) > 0",
        "limit(2^a, a, 10^300) > 0",
        "exp(exp(exp(a))) > 1 if a = 20",
        "b^2000 > 1 if b = 10^2000",
    ],
)
def test_a_true_claim_with_huge_numbers_gets_a_verdict(text, monkeypatch):
    monkeypatch.setattr(claims, "_SECONDS", 0.3)
    assert check(text).status in ("proved", "undecided")


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "*".join(["1e2400"] * 2500),
        "a = " + "+".join(f"1/(1e2400+{k})" for k in range(100)),
        "a" + " = a" * 4000,
        "Q" + "*Q" * 200 + " = Q",
        "root(z^300 - 2, 1) > 0",
        "a" * 10**6,
    ],
    ids=["product", "sum", "chain", "matrices", "root", "line"],
)
@pytest.mark.sampled
def test_text_that_would_take_too_long_is_refused(text, monkeypatch):
    monkeypatch.setattr(parser, "_MAX_SECONDS", 0.3)
    with pytest.raises(
        (lk.InputError, lk.NoClosedFormError), match=r"too large|too many|up to|longer"
    ):
        check(text)


@pytest.mark.parametrize("error", [RecursionError, OverflowError, MemoryError])
def test_running_out_of_room_is_reported_as_a_refusal(error, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr(claims.Judge, "finding", fail)
    with pytest.raises(lk.InputError, match="too large"):
        check("lolp > 0")


@pytest.mark.parametrize("arrow", ["<==", "⇐", r"\Leftarrow"])
def test_an_arrow_to_the_left_is_not_taken_for_an_inequality(arrow):
    with pytest.raises(lk.InputError, match="write 'A if B'"):
        two_state().check(f"pi_1 > 1/2 {arrow} a > 2b")
    assert two_state().check("pi_1 > 1/2 if a > 2b").status == "proved"
