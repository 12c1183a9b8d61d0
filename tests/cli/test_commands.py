import math
import re
import shlex
from pathlib import Path

import pytest
from support import hourly, ln, real_traces, windy

import lolpkit as lk

MODEL = '{"generator": [[-1, 1], [1, -1]], "rates": [-1, 2]}'


@pytest.fixture
def files(cli):
    Path("m.json").write_text(MODEL)
    Path("short.toml").write_text("generator = [[-1, 1], [1, -1]]\nrates = [-2, 1]")
    rows = (f"01/{1 + k // 24:02d}/20 {k % 24:02d}:00,{k * k % 11}" for k in range(500))
    Path("wind.csv").write_text("Date/Time,[bold]wind (MW)\n" + "\n".join(rows))


def test_the_main_job(cli):
    line = "size --column 79687 --demand 900MW --lolp 1e-2 --method paper --replicates 19 --json"
    data = cli(line, *real_traces("bpa/*.csv")).data
    assert data["capacity"] == pytest.approx(625_850, rel=5e-3)
    assert data["replay_capacity"] == pytest.approx(280_800, rel=5e-3)


def test_lolp_far_below_the_range_of_floats(cli, files):
    value = cli("lolp m.json --capacity 1e5 --json").data["lolp"]
    assert ln(value) == pytest.approx(math.log(0.25) - 5e4, rel=1e-12)
    assert "e-21716" in cli("lolp m.json --capacity 1e5").out


def test_proven_digits(cli, files):
    # 1/(4e − 2), and 2·ln(1/2 + 1e1000/4)
    assert cli("lolp m.json --capacity 2 --digits 25 --json").data["lolp"].startswith("0.11269983")
    assert "4602.397597265851586798314" in cli("size m.json --lolp 1e-1000 --digits 25").out
    assert "digits" in cli("size m.json --lolp 0.1 --digits 99999").err
    assert cli("size short.toml --lolp 0.25 --digits 5").code == 1


def test_units_and_hours_a_year(cli):
    first = cli("lolp sample --demand 0.9GW --capacity 3.6e14J")
    assert first.out == cli("lolp sample --demand 900 --capacity 100000").out
    assert "hours a year" in first.out


def test_unreachable_target_names_floor_and_demand(cli, files):
    result = cli("size sample --demand 1800MW --lolp 0.01 --json")
    assert result.code == 1
    assert "floor" in result.err and "largest demand" in result.err
    largest = result.data["largest_demand"]
    assert cli(f"size sample --demand {largest} --lolp 0.01").code == 0
    assert cli(f"size sample --demand {largest * 1.0001} --lolp 0.01").code == 1
    assert "fall by 0.333" in cli("size short.toml --lolp 0.1").err


def test_a_saved_chain_gives_the_same_size(cli, files):
    assert cli("fit wind.csv --column wind --bins 4 -o chain.toml").code == 0
    direct = cli("size wind.csv --column wind --bins 4 --demand 3 --lolp 0.01 --json")
    saved = cli("size chain.toml --demand 3 --lolp 0.01 --json")
    assert saved.data["capacity"] == direct.data["capacity"]
    assert "already exists" in cli("fit wind.csv -o chain.toml").err
    assert cli("inspect chain.toml --json").data["record"]["method"] == "paper"


def test_demand_that_varies_and_a_real_battery(cli):
    rows = (
        f"2020-01-{1 + k // 24:02d} {k % 24:02d}:00,{k * k % 11},{k % 3}000" for k in range(500)
    )
    Path("site.csv").write_text("time,wind (MW),load (kW)\n" + "\n".join(rows))
    source = "site.csv --column wind --scale 0.5 --bins 5 --demand-column load"
    battery = "--charge-efficiency 90% --discharge-limit 1500kW --usable-fraction 0.8 --json"
    data = cli(f"lolp {source} --capacity 3 {battery}").data
    assert data["battery"] == {
        "charge_efficiency": 0.9,
        "discharge_limit": 1.5,
        "usable_fraction": 0.8,
    }
    net = hourly([k * k % 11 / 2 - k % 3 for k in range(500)])
    assert data["replay_lolp"] == lk.replay(net, 3, battery=lk.Battery(**data["battery"])).lolp
    assert float(data["eue"]) == pytest.approx(8760 * float(data["lost_load_rate"]))
    assert cli(f"fit {source} -o net.json").code == 0
    assert cli(f"lolp net.json --capacity 3 {battery}").data["lolp"] == data["lolp"]


@pytest.mark.usefixtures("few_years")
def test_sizing_from_a_trace_by_default(cli):
    trace = windy(24 * 91)
    Path("w.csv").write_text(
        "".join(f"{t},{x}\n" for t, x in zip(trace.times, trace.values, strict=True))
    )
    data = cli("size w.csv --demand 20 --lolp 0.03 --replicates 19 --per season --json").data
    assert 0 < data["interval"][0] < data["capacity"]
    assert data["interval"][1] == "inf"  # the other nine months might be calmer
    assert data["capacity"] == pytest.approx(data["replay_capacity"], rel=0.3)
    assert list(data["parts"]) == ["Dec-Feb", "Mar-May"]


def test_one_unbroken_outage_is_not_reported_as_none(cli, files):
    printed = cli("lolp wind.csv --bins 4 --demand 99 --capacity 1").out
    assert re.search(r"^On your data +1 \(8,760", printed, re.M)


def test_a_refused_command_writes_no_plot(cli, files):
    assert cli("size m.json --lolp 0.1 --per season --plot p.png").code == 2
    assert not Path("p.png").exists()


def test_names_cannot_steer_the_terminal(cli):
    Path("odd.csv").write_text("\x1b[2J[red]power\n" + "3\n1\n" * 60)
    assert "\\x1b[2J[red]power" in cli("inspect odd.csv --step 1h").out


def test_inspect(cli, files):
    data = cli("inspect wind.csv --months 12-1 --hours 21-3 --json").data
    assert (data["samples"], data["step_hours"]) == (123, 1)
    assert "[bold]wind" in cli("inspect wind.csv").out


@pytest.mark.parametrize(
    "command", ["size", "lolp", "fit", "inspect", "simulate", "derive", "verify", "report"]
)
@pytest.mark.usefixtures("few_years")
@pytest.mark.sampled
def test_the_example_in_each_help_runs(cli, files, command):
    example = cli(f"{command} --help").out.split("Example: lolpkit ")[1].splitlines()[0]
    assert cli("", *shlex.split(example)).code == 0


def test_help_groups_the_options_with_the_usual_ones_first(cli):
    _, *sections = cli("size --help").out.split("Arguments:")[1].split("\n\n")
    flags = {text.split(":")[0]: re.findall(r"^  (--\S+)", text, re.M) for text in sections}
    assert list(flags)[:3] == ["Options", "Generation and demand", "Battery"]
    assert flags["Options"][:3] == ["--lolp", "--lost-load", "--lole"]
    assert {"--demand", "--column"} < set(flags["Generation and demand"])
    assert {"--charge-limit", "--round-trip", "--duration"} < set(flags["Battery"])


def test_help_offers_nothing_that_is_refused(cli, files):
    assert "--demand POWER" not in cli("fit --help").out
    assert "years" not in cli("fit --help").out + cli("simulate --help").out
    assert "give it to size" in cli("fit wind.csv --demand 1").err


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("lolp m.json --capacity -1", "--capacity"),
        ("lolp m.json --capacity 1e999999999", "--capacity"),
        ("lolp m.json --capacity 5MWh", "--capacity"),
        ("lolp m.json", "--capacity"),
        ("lolp m.json --capacity 1 --demand 1", "--demand"),
        ("lolp m.json --capacity 1 --bins 5", "--bins"),
        ("lolp absent.json --capacity 1", "absent.json"),
        ("size m.json --lolp 1.5", "--lolp"),
        ("size m.json --lolp nan", "--lolp"),
        ("size m.json", "--lolp"),
        ("size sample --lolp 0.1", "--demand"),
        ("size sample --lolp 0.1 --demand 5MWh", "--demand"),
        ("size wind.csv m.json --lolp 0.1", "one model file"),
        ("inspect wind.csv --months 13", "--months"),
        ("inspect absent.csv", "absent.csv"),
        ("fit wind.csv -o wind.csv --force", ".json or .toml"),
        ("fit wind.csv --method magic", "method"),
    ],
)
def test_bad_input_gets_one_line(cli, files, line, named):
    result = cli(line)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert named in result.err
