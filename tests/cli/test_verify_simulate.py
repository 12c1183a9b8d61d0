from functools import partial
from pathlib import Path

import pytest

import lolpkit as lk
from lolpkit.verify import catalogue


def test_a_failure_prints_a_model_file(cli, monkeypatch):
    monkeypatch.setattr(catalogue, "lolp_lower_bound", lambda model: 0.999)
    result = cli("verify --theorem lower-bound -o found.json")
    assert result.code == 1
    assert Path("found.json").read_text() in result.out
    assert lk.load("found.json").n_states == 2
    assert [path.name for path in Path().iterdir()] == ["found.json"]


def test_one_model_file(cli):
    lk.save(lk.two_state(1, 2, 3, 1), "m.json")
    data = cli("verify m.json --examples 3 --json").data
    assert data["passed"]
    assert [each["name"] for each in data["theorems"]] == list(lk.verify.THEOREMS)
    assert len(cli("verify --list").out.splitlines()) == len(lk.verify.THEOREMS) + 1
    assert cli("verify --theorem fermat").code == 2


def test_altered_arrays_are_a_warning(cli, monkeypatch):
    def untidy(generator, rates, capacity):
        answer = lk.lolp(lk.FluidModel(generator, rates), capacity)
        rates[:] = 0
        return answer

    monkeypatch.setattr(lk.verify, "run", partial(lk.verify.run, solver=untidy))
    command = "verify --theorem accuracy --examples 2"
    line = "The solver altered the rates that it was given."
    result = cli(command)
    assert result.code == 0 and line in result.out
    assert cli(f"{command} --json").data["warnings"] == [line]


def test_simulate(cli):
    lk.save(lk.two_state(1, 1, 3, 1), "m.json")
    rare = cli("simulate m.json --capacity 135 --kind importance --json").data
    assert float(rare["lolp"]) == pytest.approx(float(rare["solver_lolp"]), rel=0.05, abs=0)
    blind = cli("simulate m.json --capacity 135 --duration 100 --json -o path.csv").data
    assert blind["lolp"] is None and "no outage" in blind["warnings"][0]
    assert Path("path.csv").read_text().startswith("time,charge,state,outage\n0.0,135.0,")
    assert "--tick" in cli("simulate m.json --capacity 1 --kind discrete").err
