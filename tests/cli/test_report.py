import html
import re
import shlex
from pathlib import Path

import pytest
from support import windy

import lolpkit as lk


@pytest.mark.usefixtures("few_years")
@pytest.mark.long
def test_report_is_self_contained_escaped_and_reproducible(cli):
    trace = windy(1500)
    rows = (f"{t},{x}" for t, x in zip(trace.times, trace.values, strict=True))
    Path("<i>.csv").write_text(
        "\n".join(["time,<script>alert()</script> MW", *rows, "2020-03-05,"])
    )
    first = cli("report <i>.csv --demand 20 --lolp 0.02 --replicates 19 --json")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<i>" not in page and "&lt;script&gt;" in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"} and page.count("<img") == 5
    order = [
        "needs a battery",
        "90% interval",
        "When outages happen",
        "How well",
        "rows without a value",
        "Assumptions",
    ]
    assert sorted(order, key=page.index) == order

    _, *again = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    assert "already exists" in cli("", *again).err
    assert cli("", *again, "--force").out == first.out


@pytest.mark.parametrize(
    ("rates", "question"),
    [([-1, 2], "--capacity 1e5"), ([-2, 1], "--lolp 0.3"), ([1, 2], "--lolp 0.1")],
)
def test_report_on_a_model_file(cli, rates, question):
    lk.save(lk.FluidModel([[-1, 1], [1, -1]], rates), "m.json")
    assert cli(f"report m.json {question}").code == 0
    assert "<img" in Path("report.html").read_text(encoding="utf-8")


def test_plot_option(cli):
    lk.save(lk.two_state(1, 1, 3, 1), "m.json")
    assert cli("size m.json --lolp 1e-1000 --plot p.png").code == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    assert "already exists" in cli("lolp m.json --capacity 5 --plot p.png").err
    assert ".svg" in cli("lolp m.json --capacity 5 --plot m.json --force").err
    assert cli("lolp m.json --capacity inf --plot p.svg").code == 0
