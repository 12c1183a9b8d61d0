"""Pools and a real cluster give the results of a serial run, and a record travels once to each."""

import csv
import io
import math
import multiprocessing
import os
import pickle
import signal
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from support import windy

import lolpkit as lk
from lolpkit.cli import workers
from lolpkit.cli.options import Workers
from lolpkit.support.spreadsheets import _cell

pytestmark = [
    pytest.mark.filterwarnings("ignore::ResourceWarning"),
    pytest.mark.xdist_group("cluster"),
]
TRACE, CHAIN = windy(2000), lk.Chain([[-1, 1], [1, -1]], powers=[0, 90])
QUESTION = "--demand 20 --lolp 20% --replicates 19"


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(2, **options) as cluster, cluster.get_client() as connected:
        yield connected


def work(executor):
    asked = {"replicates": 19, "executor": executor}
    return (
        lk.sweep([CHAIN, TRACE], [15, 99], 0.25, executor=executor).tolist(),
        lk.assess(TRACE, 20, 0.25, **asked),
        lk.firm(TRACE, 50, 0.25, **asked),
        lk.risk(TRACE, 500, 24, 20, **asked).interval,
        lk.plan({"wind": TRACE}, 20, 0.25, prices={"wind": 90, "battery": 1}, **asked),
        str(lk.verify.run(["lower-bound", "units"], examples=8, executor=executor)),
    )


@pytest.fixture(scope="module")
def serial():
    found = work(None)
    assert found[0][0] == pytest.approx([lk.size(CHAIN.model(15), 0.25), math.inf])
    return found


@pytest.mark.long
def test_a_pool_of_processes(serial):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert work(pool) == serial


@pytest.mark.long
def test_a_client_as_it_is(client, serial):
    assert work(client) == serial
    assert lk.sweep(CHAIN, [15], 0.25, executor=client.get_executor()).tolist() == serial[0][0][:1]


@pytest.mark.long
def test_a_worker_is_killed_in_the_middle(client):
    killed = []

    def kill(done, total):
        if done == 2:
            holders = [address for address, keys in client.has_what().items() if keys]
            killed.append(client.run(os.getpid)[holders[0]])
            os.kill(killed[0], signal.SIGKILL)

    found = lk.assess(TRACE, 20, 0.05, executor=client, progress=kill)
    assert killed and found == lk.assess(TRACE, 20, 0.05)


class Weighing(Executor):
    """It does the work here, and adds up what a pool of two would have been sent."""

    _max_workers, sent = 2, 0

    def map(self, function, tasks):
        parcels = [pickle.dumps((function, task)) for task in tasks]
        self.sent += sum(map(len, parcels))
        return (function(task) for function, task in map(pickle.loads, parcels))


def test_the_weather_travels_once_to_each_worker():
    long, scales = windy(5 * 8760), Weighing()
    lk.assess(long, 20, 0.05, replicates=19, executor=scales)
    assert 2 * long.values.nbytes < scales.sent < 3 * long.values.nbytes


@pytest.fixture
def sites(cli):
    for name, scale in (("a.csv", 1), ("=b.csv", 2), ("weak.csv", 0.01)):
        rows = (f"{t},{scale * x}\n" for t, x in zip(TRACE.times, TRACE.values, strict=True))
        Path(name).write_text("time,@wind (MW)\n" + "".join(rows))
    return "a.csv empty.csv =b.csv weak.csv"


@pytest.mark.usefixtures("few_years")
def test_each_file_gets_its_row_and_its_own_error(cli, sites):
    result = cli(f"size --each {sites} {QUESTION}")
    rows = list(csv.DictReader(io.StringIO(result.out)))
    assert result.code == 1 and "2 of 4" in result.err
    assert [row["file"] for row in rows] == ["a.csv", "empty.csv", "'=b.csv", "weak.csv"]
    assert "empty.csv" in rows[1]["error"] and "no capacity reaches" in rows[3]["error"]
    alone = cli(f"size =b.csv {QUESTION} --json").data
    assert (float(rows[2]["capacity"]), rows[2]["column"]) == (alone["capacity"], "'@wind (MW)")

    table = lk.size_each(sites.split(), demand=20, lolp="20%", replicates=19)
    assert (table.capacity[2], table.low[2]) == (alone["capacity"], alone["interval"][0])
    assert cli(f"size --each a.csv {QUESTION} -o all.csv").out == ""
    assert Path("all.csv").read_text().splitlines() == result.out.splitlines()[:2]
    assert "already exists" in cli(f"size --each {sites} {QUESTION} -o all.csv").err


@pytest.mark.usefixtures("few_years")
def test_files_in_several_units_meet_the_same_demand(cli, sites):
    text = Path("a.csv").read_text()
    Path("k.csv").write_text(text.replace("(MW)", "(kW)"))
    Path("bare.csv").write_text(text.replace(" (MW)", ""))
    line = "size --each a.csv k.csv bare.csv --unit MW --lolp 20% --replicates 0 --json --demand"
    first, weak, bare = cli(line, "20MW").data["files"]
    assert first["capacity"] == bare["capacity"] > 0 and "no capacity reaches" in weak["error"]
    assert all("different units" in row["error"] for row in cli(line, "20").data["files"])


def test_a_table_never_replaces_an_input(cli, sites):
    assert "files to read" in cli(f"size --each a.csv {QUESTION} -o ./a.csv --force").err


def test_what_cannot_reach_a_process_is_refused():
    with ProcessPoolExecutor(1) as pool, pytest.raises(lk.InputError, match="top of a module"):
        lk.size_each(["a.csv"], lambda name: TRACE, executor=pool)


@pytest.mark.long
def test_the_command_line_uses_processes_and_a_cluster(cli, sites, client):
    line = "size --each a.csv =b.csv --demand 20 --lolp 20% --replicates 0 --json"
    expected = cli(line).data
    assert cli(f"{line} --jobs 2").data == expected
    assert cli(f"{line} --scheduler {client.scheduler.address}").data == expected
    assert "cannot be combined" in cli(f"{line} --jobs 2 --scheduler x").err


@pytest.mark.parametrize(
    "name", ["=1+1", "-x", " +a", "@a", "007", "1e5", "2020-01", "MARCH1", "TRUE"]
)
def test_a_name_stays_text_in_a_spreadsheet(name):
    assert _cell(name) == f"'{name}"
    assert [_cell(x) for x in ("sites/7.csv", "./a.csv", "market", -1.5)] == [
        "sites/7.csv",
        "./a.csv",
        "market",
        -1.5,
    ]


def test_what_is_no_executor_is_refused():
    with pytest.raises(lk.InputError, match="executor: must be"):
        lk.assess(TRACE, 20, 0.1, executor=4)


@pytest.mark.long
def test_a_scheduler_that_goes_away_is_named():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    options["scheduler_kwargs"] = {"dashboard": False}
    with (
        distributed.LocalCluster(0, protocol="tcp", **options) as cluster,
        distributed.Client(cluster.scheduler_address, timeout=5, set_as_default=False) as lost,
    ):
        cluster.close()
        with pytest.raises(lk.InputError, match="scheduler went away"):
            lk.sweep(CHAIN, [15], 0.25, executor=lost)


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    pool = Mock()
    monkeypatch.setattr("concurrent.futures.ProcessPoolExecutor", pool)
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    with workers.executor_of(Workers(jobs=100)):
        assert pool.call_args.args[0] == 61
