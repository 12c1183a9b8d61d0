"""Labelled inputs are matched to states by label."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import hourly

import lolpkit as lk

STATES = ["calm", "windy"]
Q = pd.DataFrame([[-1, 1], [3, -3]], STATES, STATES)
RATES = pd.Series({"windy": 5, "calm": -1})
PLAIN = lk.FluidModel([[-1, 1], [3, -3]], [-1, 5], names=STATES)


@pytest.mark.parametrize(
    "build",
    [
        lambda: lk.FluidModel(Q, RATES),
        lambda: lk.FluidModel(Q[["windy", "calm"]], RATES),
        lambda: lk.FluidModel(Q, RATES.to_frame()),
        lambda: lk.FluidModel(Q, pd.Series([-1, 5])),
        lambda: lk.FluidModel(Q.to_numpy(), RATES, names=STATES),
        lambda: lk.FluidModel(xr.DataArray(Q), xr.DataArray(RATES)),
        lambda: lk.FluidModel(Q, [0, 0]).with_rates(RATES),
        lambda: lk.Chain(Q, RATES + 1).model(1),
        lambda: lk.from_transition_matrix(Q / 128 + np.eye(2), 1 / 128, RATES),
    ],
)
def test_states_are_matched_by_label(build):
    assert build() == PLAIN
    assert lk.lolp(build(), 3) == pytest.approx(0.1103, abs=5e-5)


def test_other_names_do_not_hide_the_labels():
    assert list(lk.FluidModel(Q, RATES, names=["off", "on"]).rates) == [-1, 5]


def test_whole_numbers_are_labels_too():
    generator = pd.read_csv(io.StringIO("state,0,1\n1,3,-3\n0,-1,1"), index_col=0)
    model = lk.FluidModel(generator, pd.Series({0: -1, 1: 5}))
    assert model.generator.tolist() == [[-3, 3], [1, -1]] and list(model.rates) == [5, -1]


def test_bands_and_scales_are_matched_by_label():
    assert PLAIN.with_bands([(0.5, RATES - 1)]) == PLAIN.with_bands([(0.5, [-2, 4])])
    sources = [
        lk.Trace(**vars(hourly([x] * 3)) | {"name": n}) for n, x in (("pv", 1), ("wind", 10))
    ]
    assert lk.net(sources, scale=pd.Series({"wind": 3, "pv": 2})).mean == 32


@pytest.mark.parametrize(
    "build",
    [
        lambda: lk.FluidModel(Q, pd.Series({"gale": 5, "calm": -1})),
        lambda: lk.FluidModel(Q, pd.Series([5, -1], ["calm", "calm"])),
        lambda: lk.FluidModel(Q.rename(columns=str.upper), [-1, 5]),
        lambda: lk.FluidModel(Q, [5, -1], names=["windy", "calm"]),
    ],
)
def test_labels_that_differ_are_refused(build):
    with pytest.raises(lk.InputError, match="labels"):
        build()


def test_closed_forms_match_states_by_label():
    generator = pd.DataFrame([["a", "-a"], ["-b", "b"]], STATES, STATES[::-1])
    forms = lk.symbolic.derive(generator, pd.Series({"windy": "g", "calm": "-d"}))
    assert forms.check("drift = (ag - bd)/(a + b)").status == "proved"
    with pytest.raises(lk.InputError, match="do not match"):
        lk.symbolic.derive(generator, pd.Series({"on": "g", "off": "-d"}))


def test_later_inputs_are_matched_to_the_labels_of_the_rates():
    generator = [[-1, 1, 0], [1, -2, 1], [0, 3, -3]]
    model = lk.FluidModel(generator, pd.Series({"off": -1, "half": 2, "full": 3}))
    band = pd.Series({"off": -1, "full": 2, "half": 1})
    assert model.with_bands([(0.5, band)]) == model.with_bands([(0.5, [-1, 1, 2])])
    assert model.with_rates([0, 0, 0]).with_rates(band).rates.tolist() == [-1, 1, 2]


def test_a_list_of_labelled_rows_is_not_taken_by_position():
    off, on = pd.Series({"off": -1, "on": 1}), pd.Series({"off": 3, "on": -3})
    rates = pd.Series({"on": 5, "off": -1})
    assert lk.FluidModel([off, on], rates).rates.tolist() == [-1, 5]
    with pytest.raises(lk.InputError, match="different orders"):
        lk.FluidModel([off, on[::-1]], rates)
