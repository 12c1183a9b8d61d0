"""Read a sheet of questions, and draw each student's variant of it.

A variant is drawn by hashing the student's id with the name of each given value. So it is the same
on any machine, and it does not change when the wording of the sheet does.
"""

import functools
import hashlib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from itertools import pairwise
from typing import Any

import sympy as sp

from lolpkit.support.errors import InputError, LolpkitError
from lolpkit.support.output import read_text
from lolpkit.support.scalars import brief, positive
from lolpkit.symbolic.checking.meanings import Meanings
from lolpkit.symbolic.checking.reader import read_formula
from lolpkit.symbolic.checking.scope import unbound_symbols
from lolpkit.symbolic.forms import Forms, derive, on_off_sources
from lolpkit.symbolic.marking.prose import sides_of
from lolpkit.symbolic.marking.question import Question, number_text
from lolpkit.symbolic.marking.task import read_given, vocabulary_of
from lolpkit.symbolic.marking.values import Point, value_of
from lolpkit.symbolic.parsing.notation import plainly
from lolpkit.symbolic.parsing.operators import RELATIONS

FORMAT_VERSION = 1
_MAX_BYTES = 200_000
_DRAWS = 2000  # This many draws are tried before the conditions are taken to be unmeetable.
_SHEET_KEYS = {"format_version": int, "title": str, "text": str, "model": dict, "question": list}
_CHOICE_KEYS = {"given": dict, "conditions": list}
_QUESTION_KEYS = {"id": str, "text": str, "asks": str, "formula": bool, "using": list}
_QUESTION_KEYS |= dict.fromkeys(("marks", "tolerance"), object)
_MODEL_KEYS = {"generator": list, "rates": list, "signs": object, "sources": int, "deficit": int}
_KINDS = {
    int: "a whole number",
    str: "text",
    dict: "a table",
    list: "a list",
    bool: "true or false",
}


@dataclass(frozen=True)
class Choices:
    """The values to choose from for some symbols, and the conditions that a choice must meet."""

    values: dict[sp.Symbol, list[sp.Rational]]
    conditions: list[str]


@dataclass(frozen=True)
class Item:
    """One question of a sheet, before its values are chosen."""

    id: str
    text: str
    marks: float
    asks: str
    is_formula: bool
    using: tuple[str, ...]
    tolerance: Any
    choices: Choices


@dataclass(frozen=True)
class Sheet:
    """A sheet of questions. ``source`` is its TOML, from which a worker process can rebuild it."""

    source: str
    title: str
    text: str
    forms: Forms
    choices: Choices
    items: list[Item]
    _known: dict[Any, Any] = field(default_factory=dict)  # This caches questions and conditions.

    @property
    def code(self) -> str:
        """Six characters that change whenever an edit could change the values drawn."""
        every = {"": self.choices} | {item.id: item.choices for item in self.items}
        described = [
            (
                name,
                sorted(f"{x}{values}" for x, values in choices.values.items()),
                choices.conditions,
            )
            for name, choices in every.items()
        ]
        return hashlib.sha256(repr(described).encode()).hexdigest()[:6]

    def variant(self, student: str) -> list[Question]:
        """Return the student's own questions, or raise `InputError` if one has no answer."""
        with _blaming("[given]"):
            shared = self._drawn(self.choices, {}, student, "")
        questions = []
        for item in self.items:
            with _blaming(f"question {item.id}"):
                point = shared | self._drawn(item.choices, shared, student, item.id)
                questions.append(self._question(item, point))
        return questions

    def _question(self, item: Item, point: Point) -> Question:
        """Return the question with these given values, or without them if it asks for a formula."""
        if item.asks.strip() == "size":  # The sheet's other questions may share a capacity.
            point = {x: v for x, v in point.items() if x != self.forms._quantities.solution.B}
        given = None if item.is_formula else {x.name: value for x, value in point.items()}
        if (key := (item.id, repr(given))) not in self._known:
            try:
                question = self.forms.question(item.asks, given, item.using, item.tolerance)
            except InputError as error:
                is_choice = str(error).startswith("given") and "needs a value" not in str(error)
                if not (given and is_choice):
                    raise
                values = ", ".join(f"{name} = {number_text(x)}" for name, x in given.items())
                raise InputError(
                    f"has no answer at {values}: {str(error).removeprefix('given: ')}. "
                    "Leave that choice out, or rule it out under 'conditions'"
                ) from None
            self._known[key] = question
        return self._known[key]

    def _drawn(self, choices: Choices, shared: Point, student: str, question: str) -> Point:
        """Return one value for each symbol, such that with ``shared`` the conditions hold."""
        for draw in range(_DRAWS):
            point = {}
            for symbol, values in choices.values.items():
                seed = "\0".join([student.casefold(), question, symbol.name, str(draw)])
                digest = hashlib.sha256(seed.encode(errors="replace")).digest()
                point[symbol] = values[int.from_bytes(digest) % len(values)]
            whole = shared | point
            if (key := (*choices.conditions, *whole.items())) not in self._known:
                self._known[key] = self._is_allowed(choices.conditions, whole)
            if self._known[key]:
                return point
        own = [c.message for c in self.forms._model.domain.conditions]
        raise InputError(f"no choice of values meets all of: {'; '.join(choices.conditions + own)}")

    def _is_allowed(self, conditions: list[str], point: Point) -> bool:
        """Return whether the point meets the conditions, and lies within the model's own range."""
        if any(c.expr.xreplace(point).is_nonpositive for c in self.forms._model.domain.conditions):
            return False
        vocabulary = vocabulary_of(self.forms._quantities)
        for condition in conditions:
            parts = sides_of(plainly(condition))
            if len(parts) < 3 or not set(parts[1::2]) <= RELATIONS.keys():
                raise InputError(f"conditions: {brief(condition)} must be like 'Delta > 0'")
            sides = [read_formula(text, vocabulary, "conditions").value for text in parts[::2]]
            if any(isinstance(side, list) for side in sides):
                raise InputError(f"conditions: give each by itself, not as {brief(condition)}")
            for sign, (left, right) in zip(parts[1::2], pairwise(sides), strict=True):
                needed = unbound_symbols(Meanings(vocabulary).in_full(left - right))
                if missing := ", ".join(sorted(map(str, needed - point.keys()))):
                    raise InputError(f"conditions: {condition} needs a given value for {missing}")
                gap = value_of(left - right, point, vocabulary)
                if gap is None or int(sp.sign(gap)) not in RELATIONS[sign]:
                    return False
        return True


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    """Put the place, such as a file or a question, before the message of any error."""
    try:
        yield
    except LolpkitError as error:
        raise InputError(f"{place}: {error}") from None


def load_sheet(path: str | os.PathLike[str], students: list[str]) -> Sheet:
    """Return the sheet in a file, after checking that each student's variant has its answers."""
    source = read_text(path, _MAX_BYTES)
    with _blaming(str(path)):
        sheet = parse_sheet(source)
        for student in students:
            sheet.variant(student)
    return sheet


@functools.lru_cache(maxsize=4)
def parse_sheet(source: str) -> Sheet:
    """Return the sheet that a text in TOML describes."""
    try:
        document = tomllib.loads(source, parse_float=Decimal)
    except (ValueError, InvalidOperation, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}") from None
    if (version := document.get("format_version")) is None:
        raise InputError(f"must begin with the line: format_version = {FORMAT_VERSION}")
    if version != FORMAT_VERSION or version is True:
        raise InputError(f"has format_version {version}, and this lolpkit reads {FORMAT_VERSION}")
    _check_keys(document, _SHEET_KEYS | _CHOICE_KEYS, ("model", "question"))
    with _blaming("[model]"):
        forms = _forms_of(document["model"])
    choices = _choices_of(document, forms)
    items = []
    for number, table in enumerate(document["question"], 1):
        with _blaming(f"question {number}"):
            items.append(_item_of(table, number, forms, bool(choices.values)))
    if len({item.id.casefold() for item in items}) < len(items):
        raise InputError("two questions have the same id")
    title, text = document.get("title", "Questions"), document.get("text", "")
    return Sheet(source, title, text, forms, choices, items)


def _check_keys(table: Any, kinds: Mapping[str, type], required: tuple[str, ...] = ()) -> None:
    """Refuse a table with an unknown key, a value of the wrong kind, or a required key missing."""
    if not isinstance(table, dict):
        raise InputError("must be a table, which begins with [[question]]")
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"the key {brief(key)} is unknown; known are {', '.join(kinds)}")
        if not isinstance(value, kinds[key]):
            hint = "; write [[question]] before each" if key == "question" else ""
            raise InputError(f"{key}: must be {_KINDS[kinds[key]]}{hint}")
    if missing := [key for key in required if not table.get(key)]:
        raise InputError(f"{missing[0]}: is missing")


def _forms_of(model: dict[str, Any]) -> Forms:
    """Return the closed forms of a sheet's model."""
    if "sources" in model:
        _check_keys(model, {"sources": int, "deficit": int})
        return on_off_sources(model["sources"], model.get("deficit", 1))
    _check_keys(model, _MODEL_KEYS, ("generator", "rates"))
    return derive(model["generator"], model["rates"], model.get("signs"))


def _choices_of(table: dict[str, Any], forms: Forms) -> Choices:
    """Return the given values and the conditions of a sheet or of one question."""
    values: dict[sp.Symbol, list[sp.Rational]] = {}
    for name, options in table.get("given", {}).items():
        if name == "conditions":
            raise InputError("conditions: must stand before the line [given], not under it")
        if options == []:
            raise InputError(f"given: {name} has no values to choose from")
        for option in options if isinstance(options, list) else [options]:
            [(symbol, value)] = read_given({name: option}, forms._quantities).items()
            values.setdefault(symbol, []).append(value)
    return Choices(values, list(map(str, table.get("conditions", ()))))


def _item_of(table: Any, number: int, forms: Forms, has_shared_values: bool) -> Item:
    """Return one question of a sheet, whose id is q1, q2 and so on unless it has its own."""
    _check_keys(table, _QUESTION_KEYS | _CHOICE_KEYS, ("asks",))
    choices = _choices_of(table, forms)
    has_values = bool(choices.values or has_shared_values)
    is_formula = table.get("formula", "using" in table or not has_values)
    if is_formula and (choices.values or choices.conditions):
        raise InputError("asks for a formula, so it can have no 'given' or 'conditions'")
    if not re.fullmatch(r"\w[\w.-]{0,30}", name := table.get("id", f"q{number}")):
        raise InputError(f"id: must be a short word such as q1, not {brief(name)}")
    marks = float(positive(table.get("marks", 1), "marks"))
    using, tolerance = tuple(table.get("using", ())), table.get("tolerance", "1%")
    text = table.get("text", "")
    return Item(name, text, marks, table["asks"], is_formula, using, tolerance, choices)
