"""The command ``lolpkit size --each``, which sizes each file separately and writes one table."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lolpkit.cli.display import json_text, print_error
from lolpkit.cli.options import Resampling, Setting, given
from lolpkit.cli.problem import check_early, load_method, read_backup_options, read_target
from lolpkit.cli.sources import load_trace, paths_of
from lolpkit.cli.workers import working
from lolpkit.support.errors import InputError
from lolpkit.support.output import check_writable, write_file
from lolpkit.support.quantities import Goal
from lolpkit.support.spreadsheets import csv_text

if TYPE_CHECKING:
    import lolpkit as lk

_MIXED = (
    "the files have different units, so a number without a unit is ambiguous; "
    "write powers as 3kW, and give --unit for the files that state none"
)


def size_each(
    sources: list[str],
    goal: Goal,
    setting: Setting,
    resampling: Resampling,
    duration: str | None,
    output: Path | None,
    force: bool,
    is_json: bool,
) -> int:
    """Size each file, print or write the table, and return 1 if any file failed, or else 0."""
    from lolpkit.sites.planning.each import COLUMNS
    from lolpkit.support.parallel import mapped

    check_early(setting, duration)
    read_backup_options(setting.storage.backup)
    files, plant, rows = paths_of(sources), setting.plant, []
    if not (
        plant.demand or plant.demand_column or plant.demand_file or given(plant.demand_reading)
    ):
        raise InputError("--demand: is needed, as in --demand 900MW; or give --demand-column")
    if output is not None:
        if output.suffix.lower() not in (".csv", ".json"):
            raise InputError(f"{output}: the name of a table must end in .csv or .json")
        check_writable(output, force)
    folder = Path.cwd() if resampling.workers.scheduler else None
    size = partial(_assessed, goal, setting, resampling, duration, folder)
    with working("Sizing", resampling) as job:
        for row in mapped(job.executor, partial(_row, size), None, files):
            rows.append(row)
            if job.progress:
                job.progress(len(rows), len(files))
    if len({row["unit"] for row in rows if not row["error"]}) > 1 and _has_unitless_power(
        goal, setting
    ):
        for row in rows:  # The same number has meant a different power in each file.
            row.update(dict.fromkeys(COLUMNS[2:]), error=row["error"] or _MIXED)

    def table(is_json: bool) -> str:
        if is_json:
            return json_text({"files": rows}) + "\n"
        return csv_text([COLUMNS, *(row.values() for row in rows)])

    if output is not None:
        write_file(output, table(output.suffix.lower() == ".json"), force)
    if output is None or is_json:
        print(table(is_json), end="")
    if failed := sum(row["error"] is not None for row in rows):
        print_error(f"{failed} of {len(rows)} files could not be sized; see the error column")
    return int(bool(failed))


def _has_unitless_power(goal: Goal, setting: Setting) -> bool:
    """Return whether the demand, the target or a power limit is a non-zero number with no unit."""
    battery, backup = setting.storage.battery, setting.storage.backup.backup
    limits = battery.charge_limit, battery.discharge_limit
    powers = setting.plant.demand, goal.lost_load_rate, backup, *limits
    return any(re.fullmatch(r".*[1-9].*[\d.]|[1-9]", str(x or "").strip()) for x in powers)


def _row(size: Any, _: None, file: str) -> dict[str, Any]:
    """Return a file's row of the table. The unused argument is the data that `mapped` shares."""
    from lolpkit.sites.planning.each import row_of

    return row_of(size, file)


def _assessed(
    goal: Goal,
    setting: Setting,
    options: Resampling,
    duration: str | None,
    folder: Path | None,
    file: str,
) -> tuple[lk.Trace, lk.Assessment]:
    """Return a file's trace, and the assessment of the battery that it needs.

    File names are relative to ``folder`` if it is given, since a cluster's workers have their own
    working directories.
    """
    from lolpkit.sites.planning import interval
    from lolpkit.sites.planning.assess import assess_size

    if folder is not None:
        file, loads = str(folder / file), [str(folder / x) for x in setting.plant.demand_file or ()]
        setting = replace(setting, plant=replace(setting.plant, demand_file=loads or None))
        reading = setting.data.reading
        if curve := reading.weather.power_curve:
            weather = replace(reading.weather, power_curve=str(folder / curve))
            data = replace(setting.data, reading=replace(reading, weather=weather))
            setting = replace(setting, data=data)
    if setting.data.reading.unit:  # --unit is meant only for the files that state none.
        unstated = replace(setting.data, reading=replace(setting.data.reading, unit=None))
        with suppress(InputError):
            setting = (
                replace(setting, data=unstated) if load_trace([file], unstated).unit else setting
            )
    method = load_method([file], setting, options.seed, duration)
    if (trace := method.site.trace) is None:
        raise InputError(f"{file}: is a model, but --each is for traces")
    resampling = interval.Resampling(options.replicates)
    return trace, assess_size(method, read_target(goal, method.site), resampling)
