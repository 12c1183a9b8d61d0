"""Join the parts that were read from the tables, and resample them into one trace."""

import numpy as np
import pandas as pd

from lolpkit.model.gth import Floats
from lolpkit.sites.reading.options import Options
from lolpkit.sites.reading.refusals import AmbiguousInput
from lolpkit.sites.reading.rows import zones
from lolpkit.sites.reading.rows.profiles import profile_step
from lolpkit.sites.reading.rows.readings import Part
from lolpkit.sites.reading.series import gaps, outliers, stacked, timeline
from lolpkit.sites.reading.series.meter import meter_intervals
from lolpkit.sites.reading.series.spacing import (
    Spacing,
    find_spacing,
    row_intervals,
    without_jitter,
    without_lone_rows,
)
from lolpkit.sites.reading.series.timeline import Rows
from lolpkit.sites.reading.tables.table import Cells
from lolpkit.sites.traces.intervals import HOUR, Intervals, Slots, Ticks, resample
from lolpkit.sites.traces.trace import Trace, duration
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief
from lolpkit.support.units import JOULES, WATTS

# This many long gaps in a file are outages of the logger. More are a sign of misread dates.
_HOLES_A_FILE = 2


def assemble(parts: list[Part], options: Options) -> Trace:
    """Return the one trace that the parts make together, with its notes and warnings."""
    return _Assembly(parts, options).trace()


class _Assembly:
    """The stages of `assemble`, with the notes and warnings that they collect.

    Times are in ticks, which are milliseconds if there are timestamps and otherwise rows.
    """

    def __init__(self, parts: list[Part], options: Options) -> None:
        self.parts, self.options, self.label = parts, options, parts[0].label
        self.unit = options.unit or parts[0].unit
        self.starts = np.cumsum([0, *(len(part.values) for part in parts[:-1])])
        self.clocks = [part.clock for part in parts if part.clock is not None]
        self.notes = [note for part in parts for note in part.notes]
        self.notes += (note for clock in self.clocks for note in clock.notes)
        self.warnings = [message for part in parts for message in part.warnings]
        self.tick_seconds = 1e-3

    def trace(self) -> Trace:
        """Run all the stages, and return the trace."""
        values = self.values()
        series = self.dated(values) if self.clocks else [self.undated(values)]
        spacing = max((spacing for _, spacing in series), key=lambda spacing: spacing.step)
        step, origin = self.grid(series[0][0], spacing)
        span = (
            min(int(rows.time.min()) for rows, _ in series),
            max(int(rows.time.max()) for rows, _ in series),
        )
        slots = self.added([self.slots(*one, span, origin, step) for one in series])
        rows = series[0][0]
        self.check_gaps(rows, slots, origin, step)
        if self.options.gaps == "interpolate":
            known, slots = len(slots.number), gaps.interpolated(slots)
            self.notes.append(f"interpolated {len(slots.number) - known:,} samples")

        if negative := np.count_nonzero(slots.power < 0):
            self.notes.append(f"kept {negative:,} negative readings, down to {slots.power.min():g}")
        self.warnings += outliers.quality_warnings(
            slots.power, int(np.ptp(slots.number)) + 1, self.options.is_load
        )
        time, name = origin + step * slots.number, brief(self.parts[0].name)
        self.warnings += outliers.sign_warnings(slots.power, name, self.options)
        clock = self.clock_at(rows, time) if self.clocks else None
        is_measured_source = not (self.options.is_load or self.parts[0].is_from_weather)
        if clock is not None and is_measured_source and (not rows.is_utc or (clock != time).any()):
            self.warnings += outliers.daylight_warnings(slots.power, clock, name)
        return Trace(
            values=slots.power,
            step_hours=step / HOUR if self.clocks else step * self.tick_seconds / 3600,
            follows=np.append(False, np.diff(slots.number) == 1),
            times=None if clock is None else clock.astype("datetime64[ms]"),
            unit=self.unit and f"{self.unit.rstrip('WhJ')}W",
            name=self.parts[0].name,
            notes=tuple(dict.fromkeys(self.notes)),
            warnings=tuple(dict.fromkeys(self.warnings)),
            utc=time.astype("datetime64[ms]") if rows.is_utc else None,
            yearless=rows.yearless,
            timezone=str(self.options.timezone) if self.options.timezone else None,
        )

    def locate(self, row: int) -> str:
        """Return the file and line of a row, which is counted through all the parts."""
        k = int(np.searchsorted(self.starts, row, side="right")) - 1
        return self.parts[k].place(row - self.starts[k])

    def values(self) -> Floats:
        """Return the values of all the parts end to end, in one unit, with NaN for missing ones."""
        options = self.options
        codes = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce")
        given = np.concatenate([part.values for part in self.parts])
        given[np.isin(given, codes.to_numpy(float))] = np.nan
        if np.isnan(given).all():
            raise InputError(
                f"{self.label}: the column {brief(self.parts[0].name)} holds no numbers"
            )
        if not options.accept:
            outliers.check_sentinels(given, self.locate, options.missing)
        if blanks := np.isnan(given).sum():
            self.notes.append(f"found {blanks:,} rows without a value")
        if options.cumulative and self.unit in WATTS:
            raise AmbiguousInput(
                f"--cumulative: needs a unit of energy, not {self.unit}; give --unit {self.unit}h "
                "if that is what the meter counts",
                unit=f"{self.unit}h",
            )
        factors = [self.factor(part) for part in self.parts]
        return given * np.repeat(factors, [len(part.values) for part in self.parts])

    def factor(self, part: Part) -> float:
        """Return the factor that converts a part's values to the first part's unit."""
        if self.options.unit or part.unit == self.unit:
            return 1.0
        for table in (WATTS, JOULES):
            if self.unit in table and part.unit in table:
                return table[str(part.unit)] / table[str(self.unit)]
        raise AmbiguousInput(
            f"{part.label}: its column is in {part.unit or 'no stated unit'}, but the first "
            f"file's is in {self.unit or 'none'}; give --unit if they are the same",
            unit=self.unit or part.unit,
        )

    def undated(self, values: Floats) -> tuple[Rows, Spacing]:
        """Return the rows and spacing of values without timestamps, which are one tick apart."""
        step = self.options.step
        if step is None and self.options.is_load and (step := profile_step(len(values))):
            self.notes.append(
                f"{len(values):,} rows were taken to be {duration(step / 3600)} apart"
            )
        if step is None:
            raise AmbiguousInput(
                f"{self.label}: has no timestamps; give --step, such as --step 5min", step=300
            )
        self.tick_seconds = step
        if len(self.parts) > 1:
            self.notes.append("without timestamps, the files were joined in the order given")
        count = np.arange(len(values))
        offset, elapsed = np.zeros_like(count), np.full(len(values), np.nan)
        rows = Rows(values, count, offset, elapsed, count, self.locate)
        return rows, Spacing("regular", 1)

    def dated(self, values: Floats) -> list[tuple[Rows, Spacing]]:
        """Return each series' ordered rows and spacing. Only --duplicates sum gives several."""
        options = self.options
        if len(self.clocks) < len(self.parts):
            label = next(part.label for part in self.parts if part.clock is None)
            raise InputError(f"{label}: has no timestamps, unlike the other files")
        rows = timeline.stamped_rows(values, self.clocks, self.locate, self.notes)
        stack = None
        if options.duplicates == "sum" or not (options.duplicates or options.accept):
            stack = stacked.find_stack(rows, self.labels)
        if options.duplicates != "sum":
            if stack is not None:
                raise stacked.stack_error(stack, self.label, options)
            return [self.in_order(rows, options.duplicates)]
        if stack is not None and stack.total:
            self.warnings.append(
                f"{self.label}: {stack.total} is already the sum or the net of the other series, "
                "so adding them all counts it twice; pick it alone with --where"
            )
        # Within a series that a column names, a repeated row is only a repeat.
        rule = "sum" if stack is None else None
        series = [self.in_order(part, rule) for part in stacked.series_to_add(rows, stack)]
        self.notes.append(f"added up {len(series):,} series")
        # Parts of a plant that report a few seconds apart mean the same step.
        first = series[0][1]
        return [
            (without_jitter(rows, first, self.notes) if own.step == first.step else rows, own)
            for rows, own in series
        ]

    def labels(self) -> dict[str, Cells]:
        """Return the columns that might identify a series and that all the parts have, joined."""
        each = [part.labels() for part in self.parts]
        shared = [name for name in each[0] if all(name in labels for labels in each)]
        return {name: np.concatenate([labels[name] for labels in each]) for name in shared}

    def in_order(self, rows: Rows, duplicates: str | None) -> tuple[Rows, Spacing]:
        """Return one series' rows, sorted with one for each time, and their spacing.

        ``duplicates`` is the rule for different values at one time, or None to refuse them.
        """
        rows = timeline.oldest_first(rows, self.starts)
        if (np.diff(rows.origin) < 0).any():
            self.notes.append("rows were put in order, oldest first")
        if not self.options.accept and timeline.share_out_of_order(rows) > 0.5:
            message = f"{self.label}: as its timestamps were read, most rows are out of order"
            if not all(clock.is_plain for clock in self.clocks):
                raise AmbiguousInput(
                    f"{message}; give --accept if they really are, or else another --date-order",
                    accept=True,
                )
            self.warnings.append(f"{message}; they were sorted")
        rows = timeline.on_steady_clock(rows, self.options, self.notes)
        if duplicates is None:
            rows = stacked.with_late_stamps_mended(rows, self.notes)
        rows = stacked.one_row_a_time(rows, duplicates, self.notes)
        if not (self.options.accept or self.options.cumulative):
            outliers.check_not_cumulative(rows, self.unit in JOULES)
        rows = without_lone_rows(rows, self.options, self.warnings)
        spacing = find_spacing(rows, self.options)
        return without_jitter(rows, spacing, self.notes), spacing

    def grid(self, rows: Rows, spacing: Spacing) -> tuple[int, int]:
        """Return the step of the trace, and a time at which a step begins, both in ticks."""
        if not self.clocks or self.options.step is None:
            return spacing.step, spacing.phase
        step = max(round(1000 * self.options.step), 1)
        if spacing.kind != "regular" or step != spacing.step:
            usual = duration(spacing.step / HOUR) if spacing.kind == "regular" else "uneven steps"
            self.notes.append(f"averaged from {usual} onto {duration(step / HOUR)}")
        # Steps begin at round times of the source's clock, as nearly as whole rows allow.
        offset = int(rows.offset[0])
        phase = (spacing.phase + offset) % spacing.step if spacing.kind == "regular" else 0
        return step, phase - offset

    def slots(
        self, rows: Rows, spacing: Spacing, span: tuple[int, int], origin: int, step: int
    ) -> Slots:
        """Return one series' mean power on the grid of ``origin`` and ``step``.

        ``span`` is the first and last time of all the series, between which --gaps zero fills.
        """
        options = self.options
        if options.cumulative:
            intervals = meter_intervals(rows, self.warnings)
            self.notes.append("took differences of the meter, each spread evenly over its interval")
        else:
            if not (self.clocks or options.accept):
                outliers.check_not_cumulative(rows, is_energy=False)
            intervals = row_intervals(rows, spacing)
        if options.cumulative or self.unit in JOULES:
            seconds = (intervals.end - intervals.start) * self.tick_seconds
            per = seconds if str(self.unit).endswith("J") else seconds / 3600
            intervals = intervals._replace(power=intervals.power / per)
            self.notes.append(f"{self.unit or 'energy'} per interval was turned into mean power")
        elif spacing.kind == "on change":
            intervals = Intervals(*(array[intervals.start < rows.time[-1]] for array in intervals))
            self.notes.append("each value was held until the next row")
        if options.gaps == "zero":
            ends_open = spacing.kind != "on change" and not options.cumulative
            last = span[1] + (spacing.step if ends_open and np.isnan(rows.values[-1]) else 0)
            covered = (intervals.end - intervals.start).sum()
            intervals = gaps.with_zeros(intervals, span[0], max(last, intervals.end[-1]))
            hours = ((intervals.end - intervals.start).sum() - covered) * self.tick_seconds / 3600
            self.notes.append(f"gaps were taken as zero, {duration(hours)} in all")
        slots = resample(intervals, origin, step)
        # A sliver at the edge of a gap does not make a sample.
        return slots.where(slots.cover >= min(min(step, spacing.step) / 2, slots.cover.max()))

    def added(self, series: list[Slots]) -> Slots:
        """Return the sum of the series. A missing slot counts as zero, with a warning."""
        if len(series) == 1:
            return series[0]
        numbers, index = np.unique(np.concatenate([s.number for s in series]), return_inverse=True)
        power = np.bincount(index, np.concatenate([slots.power for slots in series]))
        if lacking := np.count_nonzero(np.bincount(index) < len(series)):
            self.warnings.append(
                f"at {lacking:,} times some series have no value, and count as zero"
            )
        return Slots(numbers, power.astype(float), np.zeros(len(numbers)))

    def clock_at(self, rows: Rows, time: Ticks) -> Ticks:
        """Return the local time for these times, which are UTC or free of daylight saving."""
        zone = self.options.timezone
        if zone is not None and rows.yearless:
            return time + zones.standard_offset(zone, int(time[0]))
        if zone is not None:
            return time + zones.offsets_at(time, zone)
        latest = np.maximum(np.searchsorted(rows.time, time, side="right") - 1, 0)
        return time + rows.offset[latest]

    def check_gaps(self, rows: Rows, slots: Slots, origin: int, step: int) -> None:
        """Refuse or warn if the gaps are the nights, and refuse if most of the period is empty."""
        options, ticks = self.options, round(1000 * step * self.tick_seconds)
        if np.ptp(slots.number) < len(slots.number) or options.gaps == "zero":
            return
        time = origin + step * slots.number
        clock = self.clock_at(rows, time) if self.clocks else ticks * slots.number
        outages = (_HOLES_A_FILE + 1) * len(self.parts) - 1
        is_vouched_for = options.gaps or options.accept or not self.clocks
        if gaps.are_nights(clock, slots.power, max(ticks, 1)):
            self.nights_are_missing()
        elif not is_vouched_for and gaps.is_mostly_empty(slots.number, outages):
            raise AmbiguousInput(
                f"{self.label}: as its timestamps were read, most of the period is empty; if the "
                "dates are misread give --date-order, and if not, --gaps skip, zero or interpolate",
                gaps="skip",
            )

    def nights_are_missing(self) -> None:
        """Refuse data that lacks its nights, or only warn if --gaps was given."""
        message = f"{self.label}: the gaps are the nights"
        if self.options.gaps is not None:
            self.warnings.append(f"{message}; if the power is nil then, give --gaps zero")
        elif self.options.is_load:
            raise AmbiguousInput(
                f"{message}; give --gaps interpolate, or --gaps zero if there is no load then",
                gaps="interpolate",
            )
        else:
            raise AmbiguousInput(
                f"{message}, and skipping them would make a battery far too small; "
                "give --gaps zero if nothing is generated then",
                gaps="zero",
            )
