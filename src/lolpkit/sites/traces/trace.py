"""Define `Trace`, a measured series of power, and some helpers for its times and its loads."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lolpkit.model.arrays import frozen
from lolpkit.model.gth import Floats
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import count, positive
from lolpkit.support.units import Units, read_span

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Trace:
    """The valid samples of a power series, in order of time. `read_trace` makes one.

    Parameters
    ----------
    values : numpy.ndarray
        The mean power in each sample, in `unit`.
    step_hours : float
        The length of a sample, in hours.
    follows : numpy.ndarray of bool
        Whether each sample comes directly after the one before it.
    times : numpy.ndarray of datetime64, optional
        The time of each sample, on the source's own clock.
    unit : str, optional
        The unit of power, such as "kW".
    name : str, default "power"
        What to call the series.
    notes : tuple of str
        What was assumed, dropped or repaired in reading it.
    warnings : tuple of str
        Reasons why it may be wrong or unfit for sizing.
    is_net : bool, default False
        Whether a demand has been subtracted.
    utc : numpy.ndarray of datetime64, optional
        The same times in UTC, if their offset is known.
    yearless : bool, default False
        Whether it is a typical year or has timestamps without a year. The year in `times` is then a
        stand-in.
    timezone : str, optional
        The time zone of `times`, if the user gave one.
    terms : tuple of numpy.ndarray
        From `net`: each source, and minus the load. They add up to `values`.

    Raises
    ------
    InputError
        If a sample is NaN, infinite or masked, the step is not positive, the lengths differ, or
        the times are out of order or contradict the step.

    See Also
    --------
    read_trace : Makes a trace from a file, a table or a list, and deals with gaps and units.
    read_load : Does the same for a demand.
    net : Combines traces of generation and demand.

    Examples
    --------
    >>> import lolpkit as lk
    >>> pv = lk.read_trace(lk.sample_house(), "pv")
    >>> pv.samples, pv.step_hours, pv.unit
    (17520, 1.0, 'kW')
    """

    values: Floats
    step_hours: float
    follows: NDArray[np.bool_]
    times: NDArray[np.datetime64] | None = None
    unit: str | None = None
    name: str = "power"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_net: bool = False
    utc: NDArray[np.datetime64] | None = None
    yearless: bool = False
    timezone: str | None = None
    terms: tuple[Floats, ...] = ()

    def __post_init__(self) -> None:
        values = _column(self.values, "values", np.float64)
        samples = len(values)
        step = positive(read_span(self.step_hours, Units(time="h"), "step_hours"), "step_hours")
        vars(self).update(
            values=values,
            step_hours=float(step),
            follows=_column(self.follows, "follows", np.bool_, samples),
            unit=Units(self.unit).power,
            terms=tuple(_column(term, "terms", np.float64, samples) for term in self.terms),
        )
        for name in ("times", "utc"):
            if (times := getattr(self, name)) is not None:
                vars(self)[name] = _column(times, name, np.datetime64, samples)
                _check_spacing(vars(self)[name], name, self.step_hours, self.follows)

    @property
    def samples(self) -> int:
        """The number of valid samples."""
        return len(self.values)

    @property
    def mean(self) -> float:
        """The mean power."""
        return float(self.values.mean())

    @property
    def hours(self) -> float:
        """The total length of the samples, in hours. Gaps do not count."""
        return self.samples * self.step_hours

    @property
    def calendar(self) -> NDArray[np.datetime64]:
        """The time of each sample: `times`, or if that is None, steps from 1 January 1970."""
        if self.times is not None:
            return self.times
        return (np.arange(self.samples) * self.step_hours * 3.6e6).round().astype("datetime64[ms]")

    @property
    def units(self) -> Units:
        """The unit of power, with time in hours."""
        return Units(self.unit, "h")

    def __len__(self) -> int:
        return self.samples

    def select(
        self,
        months: Iterable[int] | None = None,
        hours: tuple[int, int] | None = None,
        *,
        years: Iterable[int] | None = None,
        join: bool = False,
    ) -> "Trace":
        """Return a trace of the samples in the given months, hours and years.

        Parameters
        ----------
        months : iterable of int, optional
            From 1 to 12.
        hours : tuple of int, optional
            A start and an end: ``(21, 3)`` runs from 21:00 to just before 03:00.
        years : iterable of int, optional
            Calendar years.
        join : bool, default False
            Whether to put the periods that are kept end to end. If not, the paper's fit counts no
            transition from one to the next.

        Returns
        -------
        Trace
            With a note of the selection.

        Raises
        ------
        InputError
            If the trace has no timestamps, or nothing is selected.

        Examples
        --------
        >>> import lolpkit as lk
        >>> pv = lk.read_trace(lk.sample_house(), "pv")
        >>> pv.select(months=[12], hours=(10, 14)).samples  # two years of 31 days of 4 hours
        248
        """
        if self.times is None:
            raise InputError("selection: the trace has no timestamps to select by")
        keep, words = np.ones(self.samples, dtype=bool), []
        month_index = self.times.astype("datetime64[M]").astype(int)
        for name, wanted, actual, most in (
            ("years", years, month_index // 12 + 1970, 9999),
            ("months", months, month_index % 12 + 1, 12),
        ):
            if wanted is not None:
                chosen = [count(n, name, 1, most) for n in _listed(wanted)]
                keep &= np.isin(actual, chosen)
                words.append(f"{name} {', '.join(map(str, chosen))}")
        if hours is not None:
            if len(window := _listed(hours)) != 2 or window[0] == window[1]:
                raise InputError("hours: must be a start and a different end, such as (21, 3)")
            start, end = (count(hour, "hours", 0, 24) for hour in window)
            keep &= (hour_of_day(self.times) - start) % 24 < ((end - start) % 24 or 24)
            words.append(f"{start:02d}:00 to {end:02d}:00")
        if not keep.any():
            raise InputError(f"selection: no sample lies in {'; '.join(words)}")
        treatment = "joined end to end" if join else "kept apart"
        note = f"selected {'; '.join(words) or 'everything'}, with the periods {treatment}"
        return self.subset(keep, note, join)

    def subset(self, keep: NDArray[np.bool_], note: str, join: bool = False) -> "Trace":
        """Return a trace of the samples for which a mask is true.

        Parameters
        ----------
        keep : numpy.ndarray of bool
            One entry for each sample, with at least one True.
        note : str
            What to add to the notes, or "" for nothing.
        join : bool, default False
            Whether to put the periods that are kept end to end.

        Returns
        -------
        Trace
            A new trace.

        Examples
        --------
        >>> import lolpkit as lk
        >>> sun = lk.read_trace(([0] * 6 + [2] * 12 + [0] * 6) * 30, step="1h", unit="kW")
        >>> sun.subset(sun.values > 0, "daylight only").mean
        2.0
        """
        after_cut = ~np.roll(keep, 1)
        follows = (self.follows | after_cut if join else self.follows & ~after_cut)[keep]
        follows[0] = False
        return replace(
            self,
            values=self.values[keep],
            follows=follows,
            times=None if self.times is None else self.times[keep],
            utc=None if self.utc is None else self.utc[keep],
            terms=tuple(term[keep] for term in self.terms),
            notes=(*self.notes, note) if note else self.notes,
        )

    def to_frame(self) -> "pd.DataFrame":
        """Return the samples as a table.

        Returns
        -------
        pandas.DataFrame
            One column of power, under the trace's name. The index is the time on the source's own
            clock, or without timestamps the sample's number.

        Examples
        --------
        >>> import lolpkit as lk
        >>> lk.read_trace(lk.sample_house(), "pv").to_frame().resample("YE").mean().shape
        (2, 1)
        """
        import pandas as pd

        index = None if self.times is None else pd.DatetimeIndex(self.times, name="time")
        return pd.DataFrame({self.name: self.values}, index)

    def __repr__(self) -> str:
        return f"<Trace {summary(self)}>"


def _column(values: Any, name: str, dtype: Any, samples: int | None = None) -> NDArray[Any]:
    """Return a read-only array with one valid entry for each sample, or say what is wrong."""
    advice = "a Trace holds only valid samples, so use read_trace, which deals with gaps"
    if np.ma.is_masked(values):
        raise InputError(f"{name}: has masked entries; {advice}")
    if getattr(getattr(values, "dtype", None), "tz", None):
        raise InputError(f"{name}: has a time zone, which would be lost; use read_trace")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in {np.float64: "fiubO", np.bool_: "biu"}.get(dtype, "MOU"):
            raise TypeError
        array = array.astype(dtype, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be an array of {dtype.__name__}") from None
    if array.ndim != 1 or not array.size or samples not in (None, array.size):
        wanted = f"each of the {samples:,} samples" if samples else "each sample"
        raise InputError(f"{name}: must have one entry for {wanted}, but has shape {array.shape}")
    if not (is_valid := np.isfinite(array)).all():
        first = int(is_valid.argmin())
        raise InputError(f"{name}[{first}]: is {array[first]}; {advice}")
    # A view is copied, because its owner could change it after it has been checked.
    return frozen(array.copy() if array.base is not None and array.flags.writeable else array)


def _check_spacing(
    times: NDArray[np.datetime64], name: str, step_hours: float, follows: NDArray[np.bool_]
) -> None:
    """Refuse times that run backwards, or that contradict the step.

    A local clock may go back by up to a day. A selection of one sample a day may be joined, so
    that samples follow each other although they are a day apart.
    """
    hours = np.diff(times.astype("datetime64[ms]")) / np.timedelta64(1, "h")
    joined = hours[follows[1:]]
    has_step = np.isclose(joined, step_hours, rtol=0.01, atol=1e-6).any()
    if (hours < -24).any() or (hours.size > 1 and (hours < 0).all()):
        raise InputError(f"{name}: must be in order, oldest first; read_trace sorts them")
    if joined.size > 1 and not has_step and joined.min() < 22:
        raise InputError(
            f"{name}: are {np.median(joined):g} h apart, but step_hours is {step_hours:g}"
        )


def summary(trace: Trace) -> str:
    """Return one line with the trace's name, number of samples, step and mean."""
    mean = f"{trace.mean:.4g} {trace.unit}" if trace.unit else f"{trace.mean:.4g}"
    return (
        f"{trace.name!r}: {trace.samples:,} samples {duration(trace.step_hours)} apart, mean {mean}"
    )


def _listed(values: Iterable[int] | int) -> list[int]:
    """Return the values as a list, or a single value as a list of one."""
    return list(values) if isinstance(values, Iterable) else [values]


def hour_of_day(times: NDArray[np.datetime64]) -> Floats:
    """Return the hours since midnight of each time, with their fractions."""
    return (times - times.astype("datetime64[D]")) / np.timedelta64(1, "h")


def daily_share(trace: Trace) -> float:
    """Return the share of the power's variance that the hour of the day explains."""
    hours = hour_of_day(trace.calendar).astype(int)
    by_hour = np.bincount(hours, trace.values) / np.maximum(np.bincount(hours), 1)
    return float(by_hour[hours].var() / (trace.values.var() or 1))


def year_fraction(times: NDArray[np.datetime64]) -> Floats:
    """Return how far through its calendar year each time is, from 0 to 1."""
    years = times.astype("datetime64[Y]")
    start, end = (year.astype("datetime64[D]") for year in (years, years + np.timedelta64(1, "Y")))
    return (times - start) / (end - start)


def dates_of(times: NDArray[np.datetime64]) -> NDArray[np.int64]:
    """Return each time's day of the year, from 0 to 364. A leap year is squeezed into 365 days."""
    noons = times.astype("datetime64[D]") + np.timedelta64(12, "h")
    return (year_fraction(noons) * 365).astype(np.int64)


def duration(hours: float, digits: int = 4) -> str:
    """Return a number of hours as text, in seconds, minutes, hours or days as suits it.

    >>> duration(1 / 12), duration(36), duration(240)
    ('5 min', '36 h', '10 d')
    """
    for unit, size, below in (("s", 1 / 3600, 1 / 60), ("min", 1 / 60, 1), ("h", 1, 72)):
        if hours < below * (1 - 1e-9):
            return f"{hours / size:.{digits}g} {unit}"
    return f"{hours / 24:,.{digits if hours < 2000 else 4}g} d"


def check_trace(trace: object) -> None:
    """Raise `InputError` unless the argument is a `Trace`."""
    if not isinstance(trace, Trace):
        raise InputError(f"trace: must be a Trace, not a {type(trace).__name__}; see read_trace")


def loads(trace: Trace) -> list[Floats]:
    """Return the trace's terms that are demands. They are negative."""
    return [term for term in trace.terms[1:] if term.mean() < 0]


def mean_load(trace: Trace) -> float | None:
    """Return the mean demand that was subtracted from the trace, which is 0 if none was.

    It is None if the trace is net of a demand but no longer has its terms.
    """
    is_hidden = trace.is_net and not trace.terms
    return None if is_hidden else -sum(float(load.mean()) for load in loads(trace))
