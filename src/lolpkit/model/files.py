"""Read and write model files, in JSON or TOML. docs/reference/cli.md describes the format.

Decimals are read exactly unless the file says that they are floats. The size and the nesting of a
file are checked early, so that a damaged one fails quickly.
"""

import difflib
import json
import os
import re
import tomllib
import warnings
from collections.abc import Collection
from dataclasses import asdict, fields
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

from lolpkit.model.arrays import MAX_STATES, check_states
from lolpkit.model.backup import Backup, given
from lolpkit.model.battery import Battery
from lolpkit.model.chain import Chain
from lolpkit.model.fluid import FluidModel, extras_of, literal
from lolpkit.model.generator import ROW_TOLERANCE
from lolpkit.support.errors import InputError
from lolpkit.support.output import read_limited, read_text, write_file
from lolpkit.support.scalars import bounded, brief
from lolpkit.support.units import Units

FORMAT_VERSION = 2  # Version 1 has no backup, bands or self-discharge.
SUFFIXES = (".json", ".toml")
MAX_BYTES = 1 << 30
MAX_DEPTH = 400  # Copying a chain's record takes two of Python's thousand frames for each level.
MAX_DOTS = 32
SAMPLE = Path(__file__).parents[1] / "data" / "bpa_wind.json"

_KEYS = (
    "format_version",
    "description",
    "numbers",
    "units",
    "states",
    "generator",
    "rates",
    "powers",
    "battery",
    "backup",
    "bands",
    "record",
)
_TOO_DEEP = f"is nested more than the limit of {MAX_DEPTH} deep"

# This matches TOML's four kinds of string, and comments. One that is never closed runs to the end.
_TOML_TEXT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|'
    r"'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+",
    re.S,
)
_GENERATOR = re.compile(r"""["']?generator["']?\s*[=:]\s*\[""")
_FIRST_ROW = re.compile(r"\s*\[([^][]*)\]")
_LONGEST_ROW = 1 << 22  # The first row is sought within this many characters.


def load(path: str | os.PathLike[str]) -> FluidModel | Chain:
    r"""Read a model file.

    Parameters
    ----------
    path : str or path
        A JSON or TOML file, as `save` writes it or as typed by hand.

    Returns
    -------
    FluidModel or Chain
        A model if the file has the key "rates", a chain if it has "powers".

    Raises
    ------
    InputError
        If the file cannot be read, is not a valid model, or comes from a later release.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plant.toml")
    ...     _ = path.write_text("generator = [[-1, 1], [1, -1]]\nrates = [-1, 2]")
    ...     lk.load(path)
    FluidModel([[-1, 1], [1, -1]], [-1, 2])
    """
    document = read_document(path)
    try:
        return _build(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def sample_chain() -> Chain:
    """Return a chain fitted to the Bonneville Power Administration's wind generation of 2012-2014.

    Returns
    -------
    Chain
        Its powers are in MW, and its time is in hours.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.sample_chain().n_states
    234
    """
    chain = load(SAMPLE)
    assert isinstance(chain, Chain)
    return chain


def sample_house() -> Path:
    """Return the path of a sample file, which has two generated years of a house, by the hour.

    Returns
    -------
    pathlib.Path
        Its columns are ``pv`` and ``wind``, each for 1 kW of plant, and ``load``, all in kW.

    Examples
    --------
    >>> import lolpkit as lk
    >>> lk.read_trace(lk.sample_house(), "load").unit
    'kW'
    """
    return SAMPLE.with_name("house.csv.gz")


def save(
    model: FluidModel | Chain, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a model file, from which `load` returns an equal object.

    A file holds only rational numbers. Any other, such as √2, is rounded to a float with a warning.

    Parameters
    ----------
    model : FluidModel or Chain
        What to save.
    path : str or path
        Where. The suffix, .json or .toml, chooses the format.
    overwrite : bool, default False
        Whether to replace a file that exists.

    Raises
    ------
    InputError
        If the suffix is another, the file exists, or it cannot be written.

    Examples
    --------
    >>> import lolpkit as lk
    >>> import tempfile
    >>> plant = lk.two_state(a=1, b=1, g=3, d=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lk.save(plant, f"{folder}/plant.json")
    ...     lk.load(f"{folder}/plant.json") == plant
    True
    """
    write_file(path, dumps(model, file_suffix(path)), overwrite)
    if (model.model() if isinstance(model, Chain) else model)._approximated:
        warnings.warn(
            f"{path}: an interval or a number such as √2 was saved as one float, so digits "
            "that are proven from this file are those of a different model",
            stacklevel=2,
        )


def is_model_file(path: str | os.PathLike[str]) -> bool:
    """Return whether the file is a model and not a trace, which may be JSON too.

    A JSON file that is too damaged to tell counts as a model.
    """
    suffix = Path(path).suffix.lower()
    if suffix != ".json":
        return suffix == ".toml"
    try:
        with Path(path).open("rb") as file:
            text = read_limited(file, MAX_BYTES).decode("ascii", "ignore").replace("\0", "")
        if _first_row_length(text) > MAX_STATES:
            return True
        document = json.JSONDecoder().raw_decode(text.lstrip())[0]
    except (OSError, ValueError, RecursionError):
        return True
    if not isinstance(document, dict):
        return not isinstance(document, list)
    matrix = document.get("generator")
    is_matrix = isinstance(matrix, list) and any(isinstance(row, list) for row in matrix[:1])
    return is_matrix or not document or document.keys() <= set(_KEYS) or "rates" in document


def file_suffix(path: str | os.PathLike[str]) -> str:
    """Return ".json" or ".toml", as the path ends, and raise `InputError` for any other suffix."""
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(f"{path}: the name of a model file must end in .json or .toml")
    return suffix


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return a model file's keys and values, with decimals as `Decimal`.

    The keys and the format version are checked, and the numbers are not.
    """
    suffix = file_suffix(path)
    text = read_text(path, MAX_BYTES)
    try:
        check_states(_first_row_length(text), "generator")
        if suffix == ".toml":
            _check_keys(text)
            document = tomllib.loads(text, parse_float=Decimal)
        else:
            document = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
        _check_depth(document)
        _check_document(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except InvalidOperation:
        raise InputError(f"{path}: a number has an exponent beyond any limit") from None
    except RecursionError:
        raise InputError(
            f"{path}: is not valid {suffix[1:].upper()} for a model: it {_TOO_DEEP}"
        ) from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid {suffix[1:].upper()}: {error}") from None
    return document


def _first_row_length(text: str) -> int:
    """Count the entries in the generator's first row without parsing the file, or return 0.

    Parsing a model that is too large would take a minute. JSON's strings are also TOML's.
    """

    def bare(part: str) -> str:
        return _TOML_TEXT.sub(lambda found: "" if found[0][0] == "#" else "s", part)

    # A comment or a description may quote the key.
    for key in islice(_GENERATOR.finditer(text), 3):
        # The mark vanishes if it is in a string or a comment.
        before = bare(text[: key.start()] + "@")
        if before.lstrip().startswith("{"):
            is_top_level = before.count("{") - before.count("}") == 1 and before[-2] in "{, \t\r\n"
        else:
            is_in_table = re.search(r"^[ \t]*\[+[ \t]*[A-Za-z]", before, re.M)
            is_top_level = not is_in_table and before.rpartition("\n")[2].strip() == "@"
        if before.endswith("@") and is_top_level:
            row = _FIRST_ROW.match(bare(text[key.end() : key.end() + _LONGEST_ROW]))
            return sum(bool(entry.strip()) for entry in row[1].split(",")) if row else 0
    return 0


def _check_keys(toml: str) -> None:
    """Raise `InputError` for a TOML key with too many dots, whose parsing takes quadratic time."""
    bare = _TOML_TEXT.sub("s", toml)
    for key in re.finditer(r"((?:\.[\w \t-]++){8,}+)(=?)", bare):
        limit = MAX_DOTS if key[2] else MAX_DEPTH  # A table's header is parsed only once.
        if key[1].count(".") > limit:
            raise InputError(f"a key has more than the limit of {limit} dots")


def _check_depth(document: Any) -> None:
    """Raise `InputError` if lists and dicts are nested too deeply to be copied."""
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        contents = (x.values() if type(x) is dict else x for x in level if type(x) in (dict, list))
        level = [item for items in contents for item in items if type(item) in (dict, list)]
    if level:
        raise InputError(_TOO_DEEP)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the pairs of a JSON object as a dict, and refuse a key that appears twice."""
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {brief(key)} appears twice")
        table[key] = value
    return table


def _check_document(document: Any) -> None:
    """Refuse an unknown format version, and a key that is unknown, missing or misplaced."""
    version = document.get("format_version", 1) if isinstance(document, dict) else 1
    if type(version) is not int or version < 1:
        raise InputError(f"format_version: must be a whole number from 1, not {brief(version)}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"format_version: {version} is newer than {FORMAT_VERSION}; upgrade lolpkit"
        )
    _table(document, "top level", _KEYS)
    if "generator" not in document:
        raise InputError('the key "generator" is missing')
    if ("rates" in document) == ("powers" in document):
        raise InputError('needs exactly one of the keys "rates" and "powers"')
    for key in ("battery", "backup", "bands", "record"):
        needs = "powers" if key == "record" else "rates"
        if key in document and needs not in document:
            raise InputError(f'{key}: belongs only in a file with "{needs}"')


def _table(value: Any, name: str, keys: Collection[str] | None) -> dict[str, Any]:
    """Return the value if it is a dict with only the given keys, and otherwise raise `InputError`.

    If ``keys`` is None, any key is allowed.
    """
    if not isinstance(value, dict):
        raise InputError(f"{name}: must be a table of keys and values")
    for key in value:
        if keys is not None and key not in keys:
            close = difflib.get_close_matches(key, keys, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"known are {', '.join(keys)}"
            raise InputError(f"{name}: unknown key {brief(key)}; {hint}")
    return value


def _build(document: dict[str, Any]) -> FluidModel | Chain:
    """Return the model or the chain that a checked document describes."""
    numbers = document.get("numbers", "exact")
    if numbers not in ("exact", "float"):
        raise InputError(f'numbers: must be "exact" or "float", not {brief(numbers)}')
    if numbers == "float":
        document = _as_floats(document)
    generator = _forgive_rounding(document["generator"])
    units = Units(**_table(document.get("units", {}), "units", ("power", "time")))
    labels: dict[str, Any] = {"names": document.get("states"), "units": units}
    if "powers" in document:
        record = _as_floats(_table(document.get("record", {}), "record", None))
        return Chain(generator, document["powers"], record=record, **labels)
    settings = _table(document.get("battery", {}), "battery", [f.name for f in fields(Battery)])
    model = FluidModel(generator, document["rates"], battery=Battery(**settings), **labels)
    if "backup" in document:
        backup = _table(document["backup"], "backup", [f.name for f in fields(Backup)])
        if "power" not in backup:
            raise InputError('backup: the key "power" is missing')
        model = model.with_backup(Backup(**backup))
    return model.with_bands(document.get("bands"))


def _as_floats(value: Any) -> Any:
    """Return a copy of nested lists and dicts, with a float for each `Decimal` that fits in one."""
    if isinstance(value, dict):
        return {key: _as_floats(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_floats(item) for item in value]
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < 308:
        return float(value)
    return value


def _forgive_rounding(generator: Any) -> Any:
    """Return the generator with its diagonal adjusted where decimals miss a zero row sum slightly.

    That happens when a program has printed them from floats.
    """
    for i, row in enumerate(generator if isinstance(generator, list) else ()):
        if isinstance(row, list) and i < len(row) and Decimal in map(type, row):
            values = {j: bounded(x, f"generator[{i}, {j}]") for j, x in enumerate(row) if x != 0}
            total, diagonal = sum(values.values(), Fraction(0)), values.get(i, Fraction(0))
            if total and abs(total) <= ROW_TOLERANCE * abs(diagonal):
                row[i] = diagonal - total
    return generator


def dumps(source: FluidModel | Chain, suffix: str = ".json") -> str:
    """Return the text of a model file, in the format that the suffix names."""
    if not isinstance(source, FluidModel | Chain):
        raise InputError(f"model: must be a FluidModel or a Chain, not a {type(source).__name__}")
    model = source.model() if isinstance(source, Chain) else source
    # A deeper record would not load.
    _check_depth([source.record] if isinstance(source, Chain) else [])
    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION if extras_of(model) else 1,
        "numbers": None if model.exact else "float",
        "units": {key: unit for key, unit in asdict(model.units).items() if unit},
        "record": source.record if isinstance(source, Chain) else None,
        "battery": {key: literal(value) for key, value in model.battery.settings().items()},
        "backup": {key: literal(value) for key, value in given(model.backup).items()},
        "states": list(model.names or ()),
        "powers" if isinstance(source, Chain) else "rates": list(map(literal, model.given_rates())),
        "bands": [[literal(share), list(map(literal, rates))] for share, rates in model.bands],
        "generator": [[literal(x) if x else 0 for x in row] for row in model.given_generator()],
    }
    document = {key: value for key, value in document.items() if value}
    rows = ",\n".join(f"    {json.dumps(row)}" for row in document.pop("generator"))
    if suffix == ".toml":
        import tomli_w

        tables = {key: document.pop(key) for key in list(document) if type(document[key]) is dict}
        return f"{tomli_w.dumps(document)}generator = [\n{rows},\n]\n\n{tomli_w.dumps(tables)}"
    lines = "".join(
        f'  "{key}": {json.dumps(value, ensure_ascii=False)},\n' for key, value in document.items()
    )
    return f'{{\n{lines}  "generator": [\n{rows}\n  ]\n}}\n'
