"""Which column the user means, and what unit its name states."""

import re
import unicodedata

from lolpkit.errors import InputError
from lolpkit.reading.layout import NoSuchData
from lolpkit.scalars import brief
from lolpkit.units import JOULES, WATTS, spelled

_UNIT = re.compile(
    r"(?<![^\W_])(?P<unit>(?i:[kmgt]wh?|wh)|W|(?<=[_(\[])w|[kMG]J)(?P<hourly>/h)?(?![^\W_]|\s*/)"
)


def choose_column(
    headings: list[tuple[str, ...]], numeric: list[int], wanted: str | int | None, label: str
) -> int:
    """By whole name, else by position from 1, else by a part of a name. Letter case is ignored."""
    names = [" ".join(parts) for parts in headings]

    def listed(columns: list[int]) -> str:
        shown = ", ".join(
            f"#{k + 1} {brief(names[k]) if names[k] else ''}".strip() for k in columns[:12]
        )
        return shown + f" and {len(columns) - 12} more" * (len(columns) > 12)

    if wanted is None:
        if not numeric:
            raise NoSuchData(f"{label}: has no column of numbers")
        if len(numeric) > 1:
            raise InputError(
                f"{label}: has several columns of numbers; give --column: {listed(numeric)}"
            )
        return numeric[0]

    text, every = _folded(str(wanted)), range(len(names))
    digits = re.fullmatch(r"#?([0-9]{1,5})", text)
    position = [int(digits[1]) - 1] if digits and 1 <= int(digits[1]) <= len(names) else []
    partly = [k for k in every if text in _folded(names[k])]
    partly = [k for k in partly if k in numeric] or partly
    if isinstance(wanted, int):
        matches = position
    else:
        matches = (
            [k for k in every if wanted == names[k]]
            or [k for k in every if text in map(_folded, (names[k], *headings[k][:1]))]
            or [k for k in every if text == _folded(re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", names[k]))]
            or (sorted({*position, *partly}) if len(partly) == 1 else position or partly)
        )
    if not matches:
        raise NoSuchData(
            f"--column: {label} has no column {brief(wanted)}; "
            f"it has {listed(numeric or list(every))}"
        )
    if len(matches) > 1:
        raise InputError(
            f"--column: {brief(wanted)} matches {listed(matches)} in the header of {label}; "
            f"give more of the name, or a position such as '#{matches[0] + 1}'"
        )
    return matches[0]


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def unit_in(name: str) -> str | None:
    """The unit of power or energy that a column's name states, if it states just one.

    >>> unit_in("Wind [MWh] hourly"), unit_in("power_kw"), unit_in("Irradiance (W/m2)")
    ('MWh', 'kW', None)
    """
    # "50 MW plant" gives a rating, not a unit.
    matches = [
        m
        for m in _UNIT.finditer(name)
        if not re.search(r"\d ?$", name[: m.start()]) or name[m.start() - 2].isalpha()
    ]
    bracketed = [m for m in matches if re.search(r"[(\[][^)\]]*$", name[: m.start()])]
    units = {
        m["unit"].removesuffix("h") if m["hourly"] else m["unit"] for m in bracketed or matches
    }
    if len(units) != 1 or (unit := units.pop()).startswith("mW"):
        return None
    return spelled(unit, WATTS | JOULES, "unit")
