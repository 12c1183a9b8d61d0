"""Everything public is documented in NumPy's style, and typed. The examples run as doctests."""

import dataclasses
import inspect
import typing
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString

import lolpkit as lk

PACKAGES = (lk, lk.precise, lk.report, lk.simulate, lk.symbolic, lk.teaching, lk.verify)
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in PACKAGES
    for name in package.__all__
}
CLASSES = {label: thing for label, thing in PUBLIC.items() if inspect.isclass(thing)}
MEMBERS = {
    f"{label}.{name}": member
    for label, owner in CLASSES.items()
    for name, member in inspect.getmembers(owner)
    if not name.startswith("_")
}
FUNCTIONS = {
    label: inspect.unwrap(thing)
    for label, thing in (PUBLIC | MEMBERS).items()
    if inspect.isfunction(inspect.unwrap(thing))
}

# Users call these classes. The others are results, whose fields are described as attributes.
BUILT = (lk.Battery, lk.Chain, lk.FluidModel, lk.SteadyState, lk.Trace, lk.Units)


def described(thing, section):
    """The names that a section of the docstring gives a description."""
    entries = NumpyDocString(inspect.getdoc(thing) or "")[section]
    return [
        name.strip(" *")
        for entry in entries
        if entry.desc
        for name in (entry.name or entry.type).split(",")
    ]


def parameters(thing):
    return [name for name in inspect.signature(thing).parameters if name != "self"]


@pytest.mark.parametrize("label", FUNCTIONS)
def test_a_function_describes_its_parameters_and_its_result(label):
    function = FUNCTIONS[label]
    assert described(function, "Parameters") == parameters(function)
    assert bool(described(function, "Returns")) == (function.__annotations__["return"] is not None)


@pytest.mark.parametrize("label", CLASSES)
def test_a_class_describes_its_parameters_or_its_fields(label):
    owner = CLASSES[label]
    if owner in BUILT:
        assert described(owner, "Parameters") == parameters(owner)
        return
    fields = getattr(owner, "_fields", ())
    if dataclasses.is_dataclass(owner):
        fields = [field.name for field in dataclasses.fields(owner)]
    assert set(described(owner, "Attributes")) == {x for x in fields if not x.startswith("_")}


def test_every_function_and_class_has_an_example():
    documented = (FUNCTIONS | CLASSES).items()
    assert [label for label, x in documented if not NumpyDocString(x.__doc__)["Examples"]] == []


def test_every_property_is_described():
    properties = {k: x for k, x in MEMBERS.items() if isinstance(x, property | cached_property)}
    assert [label for label, member in properties.items() if not member.__doc__] == []


def test_no_signature_says_any():
    signatures = [*FUNCTIONS.items(), *((owner.__name__, owner.__init__) for owner in BUILT)]
    untyped = [
        f"{label}({name})"
        for label, function in signatures
        for name, annotation in function.__annotations__.items()
        if typing.Any in (annotation, *typing.get_args(annotation))
    ]
    assert untyped == []
