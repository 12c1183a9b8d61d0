import pytest
from support import DATA

import lolpkit as lk

Q = '"generator": [[-1, 1], [1, -1]]'


def test_format_1_still_opens_with_decimals_exact():
    assert lk.load(DATA / "format_1.toml") == lk.FluidModel(
        [["-3/10", "3/10"], [1, -1]],
        ["-1/10", "7/3"],
        names=["calm", "windy"],
        units=lk.Units("kW", "min"),
        battery=lk.Battery(charge_efficiency="9/10", discharge_limit=5),
    )
    assert lk.load(DATA / "format_1.json") == lk.Chain(
        [[-0.3, 0.3], [1, -1]],
        [0.1, 3],
        units=lk.Units("MW", "h"),
        record={"method": "paper", "data_mean": 1.5},
    )


@pytest.mark.parametrize("suffix", ["json", "toml"])
@pytest.mark.parametrize(
    "original",
    [
        lk.load(DATA / "format_1.toml"),
        lk.load(DATA / "format_1.json"),
        lk.FluidModel([[-0.1, 0.1], ["1/3", "-1/3"]], ["-0.1", 1e-200], names=['"', "é\n"]),
        lk.FluidModel([[0]], [0]),
    ],
)
def test_round_trip(original, suffix, tmp_path):
    lk.save(original, tmp_path / f"m.{suffix}")
    assert lk.load(tmp_path / f"m.{suffix}") == original


def test_nothing_is_overwritten_unless_asked(tmp_path):
    path, model = tmp_path / "m.json", lk.two_state(1, 1, 3, 1)
    path.write_text("precious")
    with pytest.raises(lk.InputError, match="already exists"):
        lk.save(model, path)
    assert path.read_text() == "precious"
    lk.save(model, path, overwrite=True)
    assert lk.load(path) == model
    assert list(tmp_path.iterdir()) == [path]


def test_rows_printed_from_floats_are_accepted(tmp_path):
    path = tmp_path / "m.json"
    path.write_text('{"generator": [[-0.30000000000000004, 0.3], [1, -1]], "rates": [-1, 2]}')
    assert lk.load(path) == lk.two_state("0.3", 1, 3, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{" + Q + ', "rate": [1, 2]}', "unknown key 'rate'; did you mean 'rates'"),
        ('{"format_version": 2, "novel": 1}', "newer"),
        ("{" + Q + "}", "exactly one"),
        ("{" + Q + ', "rates": [-1, NaN]}', "NaN"),
        ("{" + Q + ', "rates": [-1, 1e999999999]}', "exponent"),
        ("{" + Q + ', "rates": [-1, 1e99999999999999999999999]}', "exponent"),
        ("{" + Q + ', "rates": [-1, 1], "rates": [-1, 2]}', "twice"),
        ("{" + Q + ', "rates": [-1, 1], "units": {"power": "hp"}}', "units.power"),
        ("{" + Q + ', "rates": [-1, 1], "states": "ab"}', "names"),
        ("[1]", "table"),
        ("{", "not valid JSON"),
        pytest.param("[" * 10**5, "not valid JSON", id="deep"),
    ],
)
def test_bad_files(text, message, tmp_path):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(lk.InputError, match=f"m.json: .*{message}"):
        lk.load(tmp_path / "m.json")
