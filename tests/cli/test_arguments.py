"""No option is silently dropped, and no output replaces an input."""

import inspect
import json
import os
import re
from pathlib import Path

import pytest
import typer

import lolpkit as lk
from lolpkit.cli import app
from lolpkit.cli.outputs import INPUTS, OUTPUTS

COMMANDS = typer.main.get_command(app).commands
MODEL = {"generator": [[-1, 1], [1, -1]], "rates": [-1, 2]}
REQUIRED = {"sources": ["absent.csv"], "traces": ["absent.csv"]}
REQUIRED |= {"sheet_file": ["absent.toml"], "answers": ["absent.csv"]}
REQUIRED |= {"students": ["--students", "absent.txt"], "output": ["-o", "out"]}
REQUIRED |= {"capacity": ["--capacity", "1"], "horizon": ["--horizon", "1"]}
CHOICES = {"per": ("month", "hour"), "kind": ("discrete", "importance"), "style": ("text", "latex")}


def required(command, but=None):
    names = [p.name for p in command.params if p.required and p.name != but]
    return [word for name in names for word in REQUIRED[name]]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_repeated_option_is_kept_whole_or_refused(name):
    command = COMMANDS[name]
    options = [p for p in command.params if p.param_type_name == "option" and not p.is_flag]
    assert options
    for option in options:
        first, second = CHOICES.get(option.name, ("2", "3"))
        line = [*required(command, option.name), option.opts[0], first, option.opts[-1], second]
        if option.multiple:
            assert list(command.make_context(name, line).params[option.name]) == [first, second]
        else:
            with pytest.raises(lk.InputError, match=f"{option.opts[-1]}: is given 2 times"):
                command.make_context(name, line)


@pytest.mark.parametrize(
    ("options", "samples"),  # the house has two years of 365 days, by the hour
    [
        ("--months 1 --months 7", 2 * 62 * 24),
        ("--months 1-2 --months 2", 2 * 59 * 24),
        ("--hours 22-2 --hours 10-13", 730 * 7),
        ("--hours 8-12 --hours 10-14 --months 4 --months 6 --join", 2 * 60 * 6),
    ],
)
def test_months_and_hours_add_up(cli, options, samples):
    assert cli(f"inspect house --column pv --json {options}").data["samples"] == samples


@pytest.mark.parametrize("option", ["--price", "--scale"])
def test_a_repeated_key_is_refused(cli, option):
    result = cli(f"plan house --column pv --demand 1 --lolp 1% {option} pv=1 {option} pv=2")
    assert result.code == 2 and "'pv' is given twice" in result.err


def test_every_parameter_that_names_a_file_is_protected():
    for command in COMMANDS.values():
        types = inspect.signature(command.callback).parameters
        for p in command.params:
            if p.metavar in ("FILE", "SOURCE", "TRACE") or "Path" in str(types[p.name]):
                assert p.name in INPUTS + OUTPUTS


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("simulate IN --capacity 3 -o", "m.json"),
        ("fit I*.json -o", "trace.json"),
        ("fit house --demand-file IN -o", "load.json"),
        ("size --each house --demand 1 --lolp 1% --power-curve IN -o", "curve.csv"),
        ("derive IN -o", "m.json"),
        ("derive --check a>0 --check IN -o", "working.txt"),
        ("verify IN -o", "m.json"),
        ("report IN --capacity 3 -o", "trace.html"),
        ("outages IN --capacity 3 --plot", "trace.svg"),
    ],
)
@pytest.mark.sampled
def test_no_spelling_of_an_input_is_an_output(cli, line, file):
    source = Path(f"IN{Path(file).suffix}")
    source.write_text(json.dumps(MODEL))
    Path("folder").mkdir()
    Path(f"hard-{file}").hardlink_to(source)
    Path(f"soft-{file}").symlink_to(source)
    for output in (source, source.resolve(), f"folder/../{source}", f"hard-{file}", f"soft-{file}"):
        result = cli(line.replace("IN", source.name), output, "--force")
        assert result.code == 2 and "is one of the files to read" in result.err
    assert json.loads(source.read_text()) == MODEL


@pytest.mark.parametrize("name", ["sample", "house"])
def test_a_built_in_source_is_an_input_too(cli, monkeypatch, name):
    Path("built.json").write_text(json.dumps(MODEL))
    monkeypatch.setattr("lolpkit.model.files.SAMPLE", Path("built.json"))
    monkeypatch.setattr(lk, "sample_house", lambda: Path("built.json"))
    assert "files to read" in cli(f"simulate {name} --capacity 3 -o built.json --force").err


def test_an_unwritable_output_is_refused_before_the_input_is_read(cli, monkeypatch):
    line = "simulate absent.json --capacity 3 --force -o out.csv"
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", lambda *_: os.stat("no such file system"))  # noqa: PTH116
        assert "out.csv: cannot be written" in cli(line).err
    Path("out.csv").touch()
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK or Path(path).is_dir())
    assert "out.csv: is read-only" in cli(line).err


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        ("--backup .5", {"power": 0.5}),
        ("--backup-start 10%", {"start": 0.1}),
        ("--backup-stop 0.9", {"stop": 0.9}),
    ],
)
def test_a_backup_option_changes_only_its_own_field(cli, options, changes):
    backup = {"power": 0.75, "start": 0.2, "stop": 0.8}
    Path("m.json").write_text(json.dumps(MODEL | {"backup": backup}))
    Path("edited.json").write_text(json.dumps(MODEL | {"backup": backup | changes}))
    expected = cli("lolp edited.json --capacity 3 --json").data
    assert cli(f"lolp m.json --capacity 3 --json {options}").data == expected
    assert "must start below" in cli("lolp m.json --capacity 3 --backup-start 90%").err


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_no_line_of_help_is_cut_off_or_too_long_for_80_columns(cli, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli(f"{name} --help").out.splitlines()
    assert lines
    assert [line for line in lines if "…" in line or "..." in line or len(line) > 80] == []


def test_help_groups_the_commands_by_task(cli):
    words = re.findall(r"^(\w.*):$|^  ([a-z]+)  ", cli("--help").out, re.M)
    assert " ".join(heading or name for heading, name in words) == (
        "Options Check a derivation derive assign mark Get a LOLP with every digit proven lolp "
        "Test a theorem or conjecture verify simulate "
        "Size a battery from your own data size report plan firm outages risk inspect fit"
    )
