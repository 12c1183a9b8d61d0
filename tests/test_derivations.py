import runpy

import pytest
from support import ROOT

from lolpkit.symbolic.checking import claims

LESSONS = sorted((ROOT / "derivations").glob("[0-9]*.py"))


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_the_committed_page_is_current(lesson, capsys, monkeypatch):
    monkeypatch.syspath_prepend(lesson.parent)
    monkeypatch.setattr(claims, "_SECONDS", 60)  # so that a slow machine prints the same
    runpy.run_path(str(lesson))
    committed = lesson.with_suffix(".md").read_text(encoding="utf-8")
    assert capsys.readouterr().out == committed, "run: make derivations"
