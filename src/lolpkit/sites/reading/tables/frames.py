"""Make a table of data that is in memory: pandas, NumPy, polars, xarray, Arrow or plain lists."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lolpkit.sites.reading.tables.numbers import in_plain_digits
from lolpkit.sites.reading.tables.table import Cells, Kind, Table, kind_of, kind_of_column
from lolpkit.support.errors import InputError
from lolpkit.support.scalars import brief


class FrameTable(Table):
    """A `Table` over a DataFrame. Numbers and times keep their types, and the rest becomes text."""

    def __init__(
        self, frame: pd.DataFrame, label: str, place: Callable[[int], str] | None = None
    ) -> None:
        self.label, self._place = label, place
        unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
        self.headings = [() if unnamed else _heading(name) for name in frame.columns]
        if self.headings == [()]:
            self.headings = [("power",)]
        columns = [frame.iloc[:, k] for k in range(frame.shape[1])]
        # The index goes last, so that positions count the frame's own columns.
        self.n_own = len(columns)
        if frame.index.nlevels > 1 or frame.index.dtype.kind not in "fiu":
            for k, name in enumerate(frame.index.names):
                columns.append(pd.Series(frame.index.get_level_values(k)))
                self.headings.append(_heading("index" if name is None else name))
        self._columns = list(map(_typed, columns))
        self.kinds = list(map(self._kind, range(len(columns))))

    def _kind(self, column: int) -> Kind:
        """Return the column's kind, from its type or else from a sample of its cells."""
        cells = self._columns[column]
        if isinstance(cells, pd.DatetimeIndex):
            return "date"
        if cells.dtype == float:
            return "number"
        return kind_of_column([kind_of(cell) for cell in self.sampled(column)])

    def of_kind(self, kind: Kind) -> list[int]:
        """Return the indices of the columns of this kind, with those of the frame's index first."""
        return sorted(super().of_kind(kind), key=lambda column: column < self.n_own)

    def sampled(self, column: int) -> list[str]:
        """Return some non-empty cells as text: the first ones, then a spread of the rest."""
        cells = self._columns[column]
        picked = [*cells[:60], *cells[60 :: 1 + len(cells) // 100]]
        words = (_word(cell).strip() for cell in picked if not pd.isna(cell))
        return [word for word in words if word]

    def cells(self, columns: set[int]) -> dict[int, Cells]:
        """Return the cells of these columns, keyed by column."""
        return {column: self._columns[column] for column in columns}

    def place(self, row: int) -> str:
        """Return where a row is, for a message."""
        return self._place(row) if self._place else f"{self.label}, row {row}"


def as_text(cells: Cells) -> Cells:
    """Return a column of any type as an array of strings, with "" for missing values."""
    if cells.dtype == object:
        return cells
    codes, distinct = pd.factorize(cells)
    return np.array([*map(_word, distinct), ""], dtype=object)[codes]


def _word(cell: Any) -> str:
    """Return a cell as text, writing a whole float without ".0"."""
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _heading(name: Any) -> tuple[str, ...]:
    """Return a column's label as a tuple of strings, one for each non-empty level."""
    levels = name if isinstance(name, tuple) else (name,)
    return tuple(word for level in levels if (word := " ".join(str(level).split())))


def _typed(series: pd.Series) -> Cells:
    """Return the series as a DatetimeIndex, an array of floats, or else an array of strings."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if isinstance(series.dtype, pd.IntervalDtype):
        series = pd.Series(series.array.left)
    if series.dtype.kind == "M":
        return pd.DatetimeIndex(series)
    numeric = ("floating", "integer", "mixed-integer-float")
    if series.dtype.kind in "fiu" or pd.api.types.infer_dtype(series) in numeric:
        try:
            return series.to_numpy(float, na_value=np.nan)
        except OverflowError:  # An integer too large for a float is refused later, as text.
            pass
    absent = series.isna().tolist()
    words = ("" if gone else str(cell) for cell, gone in zip(series, absent, strict=True))
    return np.fromiter(map(in_plain_digits, words), dtype=object, count=len(series))


def to_frame(source: Any) -> pd.DataFrame:
    """Return the object as a DataFrame with its names and times, or refuse to lose them."""
    library, kind = type(source).__module__.partition(".")[0], type(source).__name__
    if library == "polars" and kind in ("DataFrame", "Series"):
        columns = source.get_columns() if kind == "DataFrame" else [source]
        return pd.DataFrame({column.name or 0: _from_polars(column) for column in columns})
    if library == "xarray" and kind in ("DataArray", "Dataset"):
        return _from_xarray(source if kind == "Dataset" else {source.name or "power": source})
    if library == "pyarrow" and hasattr(source, "to_pandas"):
        return pd.DataFrame(source.to_pandas())
    if isinstance(source, pd.Series | pd.DataFrame):
        return pd.DataFrame(source)
    if any(hasattr(type(source), name) for name in ("columns", "dims", "unit", "units", "schema")):
        raise InputError(
            f"source: a {kind} of {library} is not read, since its names, times or units "
            "would be lost; convert it to pandas"
        )
    if np.ma.isMaskedArray(source):
        source = np.ma.filled(source.astype(float), np.nan)
    try:
        return pd.DataFrame(source)
    except (ValueError, TypeError) as error:
        raise InputError(f"source: {brief(source)} cannot be taken as a table: {error}") from None


def _from_polars(column: Any) -> pd.Series:
    """Return a polars column as a pandas Series, keeping its time zone."""
    if not str(column.dtype).startswith("Date"):
        return pd.Series(column.to_numpy())
    # Dates go by way of numbers, since early polars crashes on handing them to NumPy 2.
    series = pd.Series(column.dt.epoch("ms").to_numpy().astype("datetime64[ms]"))
    zone = getattr(column.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def _from_xarray(variables: Mapping[Any, Any]) -> pd.DataFrame:
    """Return a DataFrame with a column for each xarray variable, named with any unit."""
    columns = {}
    for name, variable in variables.items():
        if variable.ndim:
            unit = variable.attrs.get("units")
            columns[f"{name} [{unit}]" if unit else name] = variable.to_series()
    if len({tuple(series.index.names) for series in columns.values()}) != 1:
        raise InputError("source: the xarray variables differ in their dimensions; pick one")
    return pd.DataFrame(columns)
