"""The manual is true. Its Python blocks run as doctests; this checks the rest."""

import re
import shlex

import pytest
from support import ROOT, real_traces

import lolpkit as lk

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES}
SESSIONS = [
    found
    for text in TEXT.values()
    for found in re.findall(r"^\$ lolpkit (.*)\n([^$`]*)", text, re.M)
]


@pytest.mark.parametrize(("line", "shown"), SESSIONS, ids=[line for line, _ in SESSIONS])
def test_commands_print_what_is_shown(cli, line, shown):
    words = [
        w for word in shlex.split(line) for w in (real_traces(word) if "*.csv" in word else [word])
    ]
    assert cli("", *words).out.startswith(shown.removesuffix("...\n"))


def test_the_demo_is_the_readmes_first_command():
    assert f"lolpkit {SESSIONS[0][0]}\n" in (ROOT / "Makefile").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", TEXT[page])
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_everything_public():
    reference = TEXT[ROOT / "docs" / "api.md"]
    packages = (lk, lk.precise, lk.report, lk.simulate, lk.symbolic, lk.verify)
    names = [name for package in packages for name in package.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}[`(]", reference)] == []
