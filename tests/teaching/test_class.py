"""A class is set its variants, and marked against them."""

import csv
import datetime
import json
import math
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pytest
from support import DATA, ROOT

import lolpkit as lk
from lolpkit.teaching import assign, mark

EXAMPLES = ROOT / "examples" / "sheets"
SHEET = DATA / "sheet_1.toml"  # Its answers are π_0 = b/(a + b), and the formula for λ.
RATE = "a/d - b/(g - d)"
SHARES = [0.4, 0.3333333333333333, 0.2]  # These are π_0 in the variants of s01, s02 and s03.


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


def write(rows, name="answers.csv", **options):
    with Path(name).open("w", encoding=options.pop("encoding", "utf-8"), newline="") as file:
        csv.writer(file, **options).writerows(rows)
    return name


def statuses(found):
    return {student: [x.status for x in marks.values()] for student, marks in found.marks.items()}


def test_a_variant_is_the_same_in_every_release():
    """Handouts that are already with students must be marked against the same numbers."""
    assign(SHEET, ["s01", "s02", "s03"], "out")
    shares = [float(row["q1"]) for row in rows_of("out/answers.csv").values()]
    assert shares == SHARES


def test_a_variant_depends_only_on_the_choices_and_the_id():
    Path("sheet.toml").write_text(SHEET.read_text().replace("turbine", "source"))
    assign("sheet.toml", ["S02", "s09"], "out")
    assert float(rows_of("out/answers.csv")["S02"]["q1"]) == SHARES[1]


def test_the_answers_are_those_of_the_numbers_handed_out():
    students = [f"s{k:02}" for k in range(8)]
    assign(EXAMPLES / "two_states.toml", students, "out")
    for student, row in rows_of("out/answers.csv").items():
        text = Path(f"out/students/{student}.tex").read_text()
        given = {x: float(v) for x, v in re.findall(r"\$\\?(\w+)\$ = ([\d.]*\d)", text)}
        plant = lk.two_state(*(given[x] for x in "abgd"))
        assert plant.drift > 0
        assert float(row["q5"]) == pytest.approx(lk.lolp(plant, given["B"]), rel=1e-9)
        assert float(row["q6"]) == pytest.approx(lk.size(plant, given["delta"]), rel=1e-9)
        value = f"{float(row['q5']):.6g}"
        assert value in Path(f"out/teacher/{student}.html").read_text(encoding="utf-8")
        assert value not in Path(f"out/students/{student}.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("name", ["two_states", "three_states"])
def test_a_handout_compiles_whatever_the_id(name):
    tex = assign(EXAMPLES / f"{name}.toml", [r"s_1%\input{x}é"], "out")[1]
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", tex.name]
    assert subprocess.run(command, cwd=tex.parent, capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "", "must begin with"),
        ("format_version = 1", "format_version = 2", "reads 1"),
        ("marks = 2", "mark = 2", "question 2: the key 'mark' is unknown"),
        ("marks = 2", "marks = -2", "marks"),
        ("Delta > 0", "Delta > 99", "no choice of values meets"),
        ("Delta > 0", "lolp < 1", "needs a given value for B"),
        ("Delta > 0", "Delta", "must be like"),
        ('asks = "pi_0"', 'asks = "lolp"', "question q1: given: lolp also needs a value for B"),
        ('asks = "pi_0"', 'asks = "size"\ngiven = { delta = [0.01, 0.9] }', "has no answer at a ="),
        ('asks = "pi_0"', 'asks = "pi_0"\nid = "Q2"', "same id"),
        ("[given]", "[given", "not valid TOML"),
    ],
)
def test_a_bad_sheet_is_refused_before_anything_is_written(old, new, message):
    Path("sheet.toml").write_text(SHEET.read_text().replace(old, new))
    with pytest.raises(lk.InputError, match=message):
        assign("sheet.toml", [f"s{k}" for k in range(9)], "out")
    assert not Path("out").exists()


def test_nothing_is_overwritten(cli):
    Path("class.txt").write_text("s01\ns02\n")
    assign(SHEET, ["s02"], "out")
    assert cli(f"assign {SHEET} --students class.txt -o out").code == 2
    assert not Path("out/students/s01.html").exists()
    assert cli(f"assign {SHEET} --students class.txt -o out --force").code == 0
    write([["id", "q1", "q2"], ["s01", "1", "2"]])
    with pytest.raises(lk.InputError, match="files to read"):
        mark(SHEET, "answers.csv", "answers.csv", overwrite=True)


def test_a_class_is_marked_and_its_register_checked(cli):
    Path("class.txt").write_text("s01\ns02\ns03\ns04\n")
    write(
        [
            ["id", "q1", "q2"],
            ["s01", "0.99", "a/d - b/g"],
            ["s02", f"{SHARES[1]:.3}", "λ = a/d - b/g\n= (ag - bd)/(dg)"],
            ["S01", f"pi_0 = {SHARES[0]:.1%}", RATE],
            ["s03", "about a half?", "a/d - b/g"],
            ["s99", "0.5", RATE],
            ["", "0.5", "lost"],
        ]
    )
    result = cli(f"mark {SHEET} answers.csv --students class.txt -o marks.csv --json")
    data, rows = json.loads(result.out), rows_of("marks.csv")
    assert (data["missing"], data["repeated"]) == (["s04"], ["s01"])
    assert data["unknown"] == ["s99", "(row 7)"]
    assert data["slips"] == [["q2", "with g in place of g − d", 2]]
    assert [rows[x]["total"] for x in ("s01", "s02", "s03", "s04")] == ["3.0", "2.0", "0", ""]
    assert (rows["s03"]["q1"], rows["s03"]["unclear"]) == ("", "q1")
    review = Path("marks-review.html").read_text(encoding="utf-8")
    assert all(text in review for text in ("about a half?", "lost", "0.99", "s04"))
    feedback = Path("marks-feedback/s02.html").read_text(encoding="utf-8")
    assert "2 of 3 marks" in feedback and "<mfrac>" in feedback and "follows from it" in feedback


MOODLE = [
    "Surname",
    "ID number",
    "Email address",
    "State",
    "Question 1",
    "Response 1",
    "Response 2",
]
FORMS = ["Timestamp", "Your student ID", "For what share of the time is the turbine off?"]


@pytest.mark.parametrize(
    ("header", "lead", "options"),
    [
        (MOODLE, ["x", "s01", "x@example.org", "Finished", "Find 7"], {"encoding": "utf-8-sig"}),
        ([*FORMS, "2. The decay rate"], ["2026/01/05 9:00", "s01"], {}),
        (["Username", "Q1", "Question 2"], ["s01"], {"delimiter": ";", "encoding": "utf-16"}),
        (["who", "q1", "q2"], ["s01"], {"delimiter": "\t"}),
    ],
)
def test_exports_are_read(header, lead, options):
    share = f"{SHARES[0]:.3}".replace(".", ",")
    write([header, [*lead, share, f"<p>My steps:</p><p>λ = {RATE}</p>"]], **options)
    assert statuses(mark(SHEET, "answers.csv", students=["s01"])) == {"s01": ["right", "right"]}


def test_a_column_of_ids_is_never_guessed():
    write([MOODLE, ["x", "s01", "x@example.org", "Finished", "", SHARES[0], "-"]])
    with pytest.raises(lk.InputError, match=r"several columns.*--id-column"):
        mark(SHEET, "answers.csv")
    found = mark(SHEET, "answers.csv", id_column="id number")
    assert statuses(found) == {"s01": ["right", "incomplete"]}


def test_a_spreadsheet_keeps_its_lines_and_its_damage_is_noticed():
    book = openpyxl.Workbook()
    for row in (
        ["Week 1"],
        ["id", "q1", "q2"],
        ["s01", SHARES[0], f"Δ = ag/(a + b) - d\n{RATE}"],
        [1002, datetime.date(2026, 1, 3), None],
    ):
        book.active.append(row)
    book.save("answers.xlsx")
    found = mark(SHEET, "answers.xlsx", "marks.csv")
    assert statuses(found) == {"s01": ["right", "right"], "1002": ["unclear", "incomplete"]}
    assert list(rows_of("marks.csv")) == ["s01", "1002"]


def test_a_shifted_row_is_left_to_the_teacher():
    Path("answers.csv").write_text(f"id,q1,q2\ns01,0,25,{RATE}\n")
    assert statuses(mark(SHEET, "answers.csv")) == {"s01": ["unclear", "unclear"]}


def test_a_folder_of_text_files():
    Path("in").mkdir()
    Path("in/s01.txt").write_text(f"Week 1\nQuestion 2:\n{RATE}\n\nQ1. {SHARES[0]}\n")
    Path("in/s02.txt").write_text(f"1. {SHARES[1]}\n2. a/d\n")
    Path("in/s03.txt").write_text(f"{SHARES[2]}\n{RATE}\n")
    Path("in/s04.pdf").write_bytes(b"%PDF-1.4")
    with ThreadPoolExecutor(2) as pool:
        assert statuses(mark(SHEET, "in", executor=pool)) == {
            "s01": ["right", "right"],
            "s02": ["right", "wrong"],
            "s03": ["unclear", "unclear"],
            "s04": ["unclear", "unclear"],
        }


def test_email_addresses_find_their_students():
    write([["Email", "q1", "q2"], ["S01@example.edu", "0.4", RATE]])
    assert statuses(mark(SHEET, "answers.csv", students=["s01"])) == {"s01": ["right", "right"]}
    with pytest.raises(lk.InputError, match=r"none of its ids is in the class.*S01@example"):
        mark(SHEET, "answers.csv", "marks.csv", students=["t01"])
    assert not Path("marks.csv").exists()
    write([["id", "q1", "q2"], ["s01", "", RATE]])
    assert list(mark(SHEET, "answers.csv", students=["s01@a.edu"]).marks) == ["s01@a.edu"]
    with pytest.raises(lk.InputError, match="none of its ids"):
        mark(SHEET, "answers.csv", students=["s01@a.edu", "s01@b.edu"])


def test_the_teachers_text_gives_headings_dollars_and_units():
    Path("sheet.toml").write_text(
        """format_version = 1
        text = 'A kWh costs \\$300, or \\$200 if $a > 1$.'
        model = { sources = 1 }
        given = { a = 2, b = 1, g = 3, d = 1 }
        question = [{ asks = "decay_rate", text = 'Find the decay rate $\\lambda$.' }]"""
    )
    write([["id", "Find the decay rate λ."], ["s01", "1.5 per kWh"], ["s02", "1.5 per MWh"]])
    assert statuses(mark("sheet.toml", "answers.csv")) == {"s01": ["right"], "s02": ["unclear"]}
    assign("sheet.toml", ["s01"], "out")
    assert "costs $300, or $200 if <math" in Path("out/students/s01.html").read_text("utf-8")
    assert r"costs \$300, or \$200 if $a > 1$" in Path("out/students/s01.tex").read_text()


def test_a_formula_without_its_value_is_no_blank():
    book = openpyxl.Workbook()
    for row in (["id", "q1", "q2"], ["s01", "=2/5", RATE]):
        book.active.append(row)
    book.save("answers.xlsx")
    assert statuses(mark(SHEET, "answers.xlsx")) == {"s01": ["unclear", "right"]}


def test_html_in_a_text_file_is_read():
    Path("work").mkdir()
    Path("work/s01.txt").write_text(f"<p>Q1: 4 x 10<sup>-1</sup></p><p>Q2: {RATE}</p>")
    assert statuses(mark(SHEET, "work")) == {"s01": ["right", "right"]}


def test_students_text_stays_text():
    ids = ["=1+1", "../../up", "<script>", "CON", "a/b", "a_b"]
    write([["id", "q1", "q2"], *([x, "<script>alert(1)</script>", "9" * 200_000] for x in ids)])
    found = mark(SHEET, "answers.csv", "out/marks.csv")
    assert list(found.marks) == ids and next(iter(rows_of("out/marks.csv"))) == "'=1+1"
    pages = list(Path().rglob("*.html"))
    assert len(pages) == 7 and {page.parent.name for page in pages} == {"out", "marks-feedback"}
    assert not any("<script" in page.read_text(encoding="utf-8") for page in pages)


def test_worker_processes_give_the_same_marks(cli):
    write([["id", "q1", "q2"], ["s01", SHARES[0], "a/d"], ["s02", math.pi, RATE]])
    assert cli(f"mark {SHEET} answers.csv -o marks.csv --jobs 2").code == 0
    assert [row["total"] for row in rows_of("marks.csv").values()] == ["1.0", "2.0"]
