"""The manual is true. Its Python blocks run as doctests; this checks the rest."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, real_traces

import lolpkit as lk

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WALKTHROUGHS = sorted((ROOT / "docs" / "walkthroughs").glob("*.md"))
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES + WALKTHROUGHS}
COMMAND = re.compile(r"^\$ lolpkit (.*)\n([^$`]*)", re.M)
BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)
SESSIONS = [found for page in PAGES for found in COMMAND.findall(TEXT[page])]


@pytest.mark.parametrize("line", dict(SESSIONS))
def test_commands_print_what_is_shown(cli, line):
    words = [
        w for word in shlex.split(line) for w in (real_traces(word) if "*.csv" in word else [word])
    ]
    printed = cli("", *words).out
    for shown in (shown for each, shown in SESSIONS if each == line):
        assert printed.startswith(shown.removesuffix("...\n"))


@pytest.mark.parametrize("page", WALKTHROUGHS, ids=lambda page: page.stem)
def test_a_walkthrough_works_as_typed_in_an_empty_folder(cli, page):
    names = {}
    for file, language, text in BLOCK.findall(TEXT[page]):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        else:
            assert language == "console"
            for line, shown in COMMAND.findall(text):
                result = cli("", *shlex.split(line))
                assert result.out.startswith(shown.removesuffix("...\n")) and not result.err


def test_the_demo_is_the_readmes_first_command():
    assert f"lolpkit {SESSIONS[0][0]}\n" in (ROOT / "Makefile").read_text()


@pytest.mark.parametrize("page", TEXT, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", TEXT[page])
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_everything_public():
    blocks = re.findall(r"currentmodule:: (\S+)\n.*?\n\n(.*?)```", TEXT[ROOT / "docs/api.md"], re.S)
    listed = {f"{package}.{name}" for package, names in blocks for name in names.split()}
    packages = (lk, lk.precise, lk.report, lk.simulate, lk.symbolic, lk.verify)
    assert listed == {
        f"{package.__name__}.{name}"
        for package in packages
        for name in package.__all__
        if callable(getattr(package, name))
    }
