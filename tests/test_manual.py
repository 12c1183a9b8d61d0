"""The manual is true. Its Python blocks run as doctests; this checks the rest."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, real_traces

import lolpkit as lk

GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").rglob("*.md")) - set(GUIDES))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES + GUIDES}
COMMAND = re.compile(r"^\$ lolpkit (.*)\n([^$`]*)", re.M)
BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)
SESSIONS = [found for page in PAGES for found in COMMAND.findall(TEXT[page])]


@pytest.mark.parametrize("line", dict(SESSIONS))
@pytest.mark.sampled
def test_commands_print_what_is_shown(cli, line):
    words = [
        w for word in shlex.split(line) for w in (real_traces(word) if "*.csv" in word else [word])
    ]
    printed = cli("", *words).out
    for shown in (shown for each, shown in SESSIONS if each == line):
        assert printed.startswith(shown.removesuffix("...\n"))


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
@pytest.mark.sampled
def test_a_guide_works_as_typed_in_an_empty_folder(cli, page):
    names = {}
    for file, language, text in BLOCK.findall(TEXT[page]):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
        else:
            assert language == "console"
            for line, shown in COMMAND.findall(text):
                result = cli("", *shlex.split(line))
                assert result.out.startswith(shown.removesuffix("...\n")) and not result.err


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", TEXT, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXT[page]):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)


def test_the_source_cites_pages_that_exist():
    source = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "src").rglob("*.py"))
    cited = set(re.findall(r"docs/[\w/-]+\.md", source))
    assert cited and [page for page in cited if not (ROOT / page).exists()] == []


def test_the_reference_names_everything_public():
    reference = TEXT[ROOT / "docs/reference/api.md"]
    blocks = re.findall(r"currentmodule:: (\S+)\n.*?\n\n(.*?)```", reference, re.S)
    listed = {f"{package}.{name}" for package, names in blocks for name in names.split()}
    packages = (lk, lk.precise, lk.report, lk.simulate, lk.symbolic, lk.teaching, lk.verify)
    assert listed == {
        f"{package.__name__}.{name}"
        for package in packages
        for name in package.__all__
        if callable(getattr(package, name))
    }
