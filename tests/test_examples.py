import runpy
import sys

import matplotlib.pyplot as plt
import pytest
from support import ROOT, real_traces

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("tiny_lolp", ["0.0000e+00", "10^-1000.00"]),
        ("own_solver", ["accuracy: held", "accuracy: FAILED"]),
        ("sharing", ["0%", "99%"]),
        ("off_grid_house", ["40 kWh", "For 200 hours a year"]),
        ("flywheel", ["100 kWh", "because of the self-discharge"]),
    ],
)
@pytest.mark.usefixtures("no_shrinking")
def test_script(name, expected, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    printed = capsys.readouterr().out
    assert all(text in printed for text in expected)


def test_every_conjecture_in_the_gallery_is_proved_false(capsys):
    gallery = runpy.run_path(str(EXAMPLES / "false_conjectures.py"))["GALLERY"]
    assert capsys.readouterr().out.count("  False: ") == len(gallery) == 5


def test_model_picture(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "model.png")])
    runpy.run_path(str(EXAMPLES / "model_picture.py"))
    plt.close("all")
    assert plt.imread(tmp_path / "model.png").std() > 0


@pytest.mark.long
def test_case_study(tmp_path, monkeypatch, capsys):
    files = real_traces("bpa/*.csv")
    monkeypatch.setattr(sys, "argv", ["", *files, "--out", str(tmp_path), "--years", "20"])
    runpy.run_path(str(EXAMPLES / "case_study.py"))
    assert len(list(tmp_path.glob("*.png"))) == 4
    assert "At 69 MWh LOLP is 0.58" in capsys.readouterr().out
