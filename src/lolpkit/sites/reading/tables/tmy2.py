"""Read TMY2, NREL's typical year in fields of fixed width, by rewriting it as TMY3."""

import re

from lolpkit.sites.reading.tables.layout import find_table
from lolpkit.sites.reading.tables.table import Table, Text

# The first line ends with the zone, the latitude, the longitude and the elevation.
_STATION = re.compile(
    r"\s*\d{5} .* (-?\d+) +([NS]) +(\d+) +(\d+) +([EW]) +(\d+) +(\d+) +-?\d+ *\n(?= ?\d{20})"
)
# Where each field lies in a row, not counting the row's opening space.
_FIELDS = {
    "GHI (W/m^2)": slice(16, 20),
    "DNI (W/m^2)": slice(22, 26),
    "DHI (W/m^2)": slice(28, 32),
    "Dry-bulb (0.1 °C)": slice(66, 70),
    "Wspd (0.1 m/s)": slice(94, 97),
}


def is_tmy2(text: Text) -> bool:
    """Return whether the text begins with the station's line and a row of TMY2."""
    return _STATION.match(text.content, 0, 200) is not None


def tmy2_table(text: Text) -> Table:
    """Return the table of a TMY2 file, with its station as the title."""
    station = _STATION.match(text.content)
    assert station is not None
    north, east = (
        (int(station[k + 1]) + int(station[k + 2]) / 60) * (-1 if station[k] in "SW" else 1)
        for k in (2, 5)
    )
    header = ",".join(["Date (MM/DD/YYYY)", "Time (HH:MM)", *_FIELDS])
    lines = [f"TMY2,-,-,{station[1]},{north:.4f},{east:.4f}", header]
    for row in filter(None, map(str.strip, text.content[station.end() :].split("\n"))):
        time = f"{row[2:4]}/{row[4:6]}/19{row[:2]},{row[6:8]}:00"
        lines.append(",".join([time, *(row[field] for field in _FIELDS.values())]))
    return find_table(text._replace(content="\n".join(lines)))
