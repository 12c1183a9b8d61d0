"""Find the table in a JSON document: records, pairs, parallel lists, or values keyed by time."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from lolpkit.sites.reading.refusals import NoSuchData
from lolpkit.sites.reading.tables.frames import FrameTable
from lolpkit.sites.reading.tables.table import Table, Text, kind_of

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[{\["\d-])')
_MAX_DEPTH = 20


def is_json(text: Text) -> bool:
    """Return whether the text starts like JSON, and also ends like it or is named ".json".

    The start is not enough, since a table's header may begin with "[1] time".
    """
    starts = _START.match(text.content, 0, 1000) is not None
    ends = text.content[-1000:].rstrip().endswith(("]", "}"))
    return starts and (ends or text.label.lower().endswith(".json"))


def json_table(text: Text) -> Table:
    """Return the longest table in a JSON document, with the values around it as its titles."""
    try:
        document = _decoded(text.content)
        frame = _frame(document, 0)
    except json.JSONDecodeError as error:
        raise NoSuchData(f"{text.label}: is not valid JSON: {error}") from None
    except (RecursionError, ValueError):
        raise NoSuchData(f"{text.label}: is nested too deeply, or has too long a number") from None
    if frame.empty:
        raise NoSuchData(f"{text.label}: is JSON with no list of samples in it")
    table = FrameTable(frame, text.label, lambda row: f"{text.label}, record {row + 1}")
    table.titles, table.delimiter = "\n".join(_titles(document, ())), "\t"
    return table


def _titles(node: Any, keys: tuple[str, ...]) -> Iterator[str]:
    """Yield a line "keys: value" for each scalar or short list of numbers outside the samples.

    ``keys`` is the path to this node, of which the last two are shown.
    """
    if isinstance(node, list):
        if len(node) <= 3 and all(isinstance(item, int | float) for item in node):
            yield f"{' '.join(keys[-2:])}: {' '.join(map(str, node))}"
    elif not isinstance(node, dict):
        yield " ".join(f"{' '.join(keys[-2:])}: {node}".split())
    elif node and len(keys) < _MAX_DEPTH and len(node) < 100 and not _is_keyed_by_time(node):
        for key, child in node.items():
            yield from _titles(child, (*keys, key))


def _decoded(content: str) -> Any:
    """Return the parsed JSON. A file with one document a line gives a list of them."""
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return json.loads("[" + ",".join(filter(str.strip, content.split("\n"))) + "]")


def _frame(node: Any, depth: int) -> pd.DataFrame:
    """Return the longest table at or below this node, or an empty one if there is none."""
    if depth > _MAX_DEPTH or not (node and isinstance(node, list | dict)):
        return pd.DataFrame()
    if isinstance(node, list):
        return _from_list(node, depth)
    if _is_keyed_by_time(node):
        return _from_list(list(node.values()), depth).assign(time=list(node))

    below = {key: _frame(child, depth + 1) for key, child in node.items()}
    frame = max(below.values(), key=lambda frame: frame.shape)
    peers = {key: other for key, other in below.items() if len(other) == len(frame) > 1}
    if list(frame.columns) == [0]:  # parallel lists
        frame = pd.DataFrame({key: peer[0] for key, peer in peers.items() if 0 in peer})
    elif list(frame.columns) == [0, "time"]:  # a series for each key
        series = {k: p.set_index("time")[0] for k, p in peers.items() if list(p) == [0, "time"]}
        frame = pd.DataFrame(series).rename_axis("time").reset_index()
    elif sum(list(other) == list(frame) for other in below.values() if len(other) > 1) > 1:
        alike = [
            part.assign(series=key) for key, part in below.items() if list(part) == list(frame)
        ]
        frame = pd.concat(alike, ignore_index=True)
    elif isinstance(names := node.get("columns"), list) and list(frame) == [*range(len(names))]:
        frame = frame.set_axis(list(map(str, names)), axis="columns")
        if "index" in peers:
            frame = frame.assign(time=node["index"])
    return _with_units(frame, node)


def _from_list(items: list[Any], depth: int) -> pd.DataFrame:
    """Return the table in a list of rows, of scalars, of records, or of whole series."""
    if all(isinstance(item, list) for item in items):
        return pd.DataFrame(items)
    if not all(isinstance(item, dict) for item in items):
        return pd.DataFrame({0: pd.Series(items, dtype=object)})
    first = _frame(items[0], depth + 1)
    if first.shape[0] < 2 or first.shape[1] < 2:
        nested = any(isinstance(value, dict) for value in items[0].values())
        return pd.json_normalize(items) if nested else pd.DataFrame(items)
    # Each item holds a series of its own, which its other fields describe.
    frames = []
    for item in items:
        frame = _frame(item, depth + 1)
        is_record = any(isinstance(v, str) and kind_of(v) == "date" for v in item.values())
        fields = {
            # A record's inner reading stands in its first row only, so as to count once.
            k: v if k in item or isinstance(v, str) else pd.Series(v, frame.index[:1])
            for k, v in _fields(item, _MAX_DEPTH if is_record else 0)
            if k not in frame
        }
        frames.append(frame.assign(**fields))
    # Open-Meteo leaves out the number of its first location.
    return pd.concat(frames, ignore_index=True).fillna({"location_id": 0})


def _fields(node: dict[str, Any], depth: int) -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each scalar, down to this depth, with dots between the keys."""
    for key, value in node.items():
        if not isinstance(value, list | dict):
            yield key, value
        elif isinstance(value, dict) and depth:
            yield from ((f"{key}.{name}", inner) for name, inner in _fields(value, depth - 1))


def _is_keyed_by_time(node: dict[str, Any]) -> bool:
    """Return whether a JSON object has dates or Unix times for keys, with a sample under each."""
    ends = next(iter(node)), next(reversed(node))
    dated = all(kind_of(key) == "date" or re.fullmatch(r"\d{10}|\d{13}", key) for key in ends)
    return dated and not isinstance(node[ends[0]], list)


def _with_units(frame: pd.DataFrame, node: dict[str, Any]) -> pd.DataFrame:
    """Return the frame with any units that the node states, as "unit": "Wh" or under "units"."""
    for key, value in node.items():
        if isinstance(value, str) and re.fullmatch(r"units?(_?of_?measure\w*)?|uom", key, re.I):
            if "unit" not in frame:
                frame = frame.assign(unit=value)
        elif isinstance(value, dict) and key.lower().endswith("units"):
            frame = frame.rename(columns={name: f"{name} [{unit}]" for name, unit in value.items()})
    return frame
