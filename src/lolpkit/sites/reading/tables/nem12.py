"""Read NEM12, the Australian Energy Market Operator's format for interval meters, into a table."""

import csv
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lolpkit.sites.reading.refusals import NoSuchData
from lolpkit.sites.reading.tables.frames import FrameTable
from lolpkit.sites.reading.tables.table import Cells, Table, Text
from lolpkit.sites.reading.tables.unit_names import unit_in
from lolpkit.support.errors import InputError

_NEM12 = re.compile(r"^(?:100(?=[,;\t] ?NEM12)|200(?=.*\n300[,;\t] ?\d{8}[,;\t]))([,;\t])", re.M)


def is_nem12(text: Text) -> bool:
    """Return whether the text is NEM12, even without the first record, which some files omit."""
    return _NEM12.search(text.content[:5000].replace('"', "")) is not None


def nem12_table(text: Text) -> Table:
    """Return a table of the time, the meter's identifier (NMI) and each channel of energy.

    Channels have names such as E1 for import and B1 for export.
    """
    days = [day for day in _nem12_days(text) if unit_in(day[2])]  # This drops reactive energy.
    if not days:
        raise NoSuchData(f"{text.label}: is NEM12 without any readings of energy")
    lines, meters, channels, times, readings = zip(*days, strict=True)
    counts = list(map(len, readings))
    values = np.concatenate(readings)
    channel = np.repeat(channels, counts)
    frame = pd.DataFrame({"time": np.concatenate(times), "NMI": np.repeat(meters, counts)})
    for name in dict.fromkeys(channels):
        frame[name] = np.where(channel == name, values, np.nan)
    line = np.repeat(lines, counts)
    table = FrameTable(frame, text.label, lambda row: f"{text.label}, line {line[row]}")
    table.kinds[1] = "text"  # An NMI may be all digits.
    table.notes = (*text.notes, "NEM12 keeps market time, without daylight saving")
    return table


def _nem12_days(text: Text) -> Iterator[tuple[int, str, str, Cells, Cells]]:
    """Yield (line number, meter, channel, times, values) for each day of each channel.

    A 200 record names a channel, and a 300 record holds a day of it. A 400 record may mark part of
    that day as missing, which changes the array that was last yielded.
    """
    meter, channel, minutes, values = "", "", 30, np.empty(0)
    delimiter = _NEM12.findall(text.content[:5000].replace('"', ""))[0]
    records = csv.reader(text.content.split("\n"), delimiter=delimiter, skipinitialspace=True)
    for line, record in enumerate(records, 1):
        try:
            if record[:1] == ["200"]:
                meter, channel, minutes = record[1], f"{record[4]} [{record[7]}]", int(record[8])
            elif record[:1] == ["300"]:
                count = 1440 // minutes
                values = np.array([float(cell or "nan") for cell in record[2 : 2 + count]])
                quality = record[2 + count]
                if not quality[:1].isalpha():
                    raise ValueError
                if quality.startswith("N"):  # null data
                    values[:] = np.nan
                day = np.datetime64(re.sub(r"(....)(..)(..)", r"\1-\2-\3", record[1]), "s")
                yield line, meter, channel, day + 60 * minutes * np.arange(count), values
            elif record[:1] == ["400"] and record[3].startswith("N"):
                values[int(record[1]) - 1 : int(record[2])] = np.nan
        except (ValueError, IndexError, ZeroDivisionError):
            raise InputError(f"{text.label}, line {line}: is not a valid NEM12 record") from None
