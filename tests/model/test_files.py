import tracemalloc

import pytest
import sympy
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
        ('{"format_version": 3, "novel": 1}', "newer"),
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


def test_a_small_file_takes_little_memory(tmp_path):
    path = tmp_path / "m.json"
    path.write_text('{"generator":[[-1,1],[1,-1]],"rates":[-1,2]}')
    tracemalloc.start()
    lk.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24


def nested(depth):
    return b'{"generator": [[0]], "powers": [1], "record": %s1%s}' % (
        b'{"a":' * depth,
        b"}" * depth,
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.toml", b"a." * 30_000 + b"a = 1", "limit of 32 dots"),
        ("m.toml", b"'a'.\"b\" . " * 9000 + b"a = 1", "limit of 32 dots"),
        ("m.toml", b"[" + b"a." * 30_000 + b"a]", "limit of 400 dots"),
        ("m.toml", b"a = " + b"[" * 600, "limit of 400 deep"),
        ("m.json", nested(600), "limit of 400 deep"),
        ("m.json", b'{"generator": [[0]], "rates": ["n/a"]}', "'n/a' is not a number"),
        ("m.json", b'{\n"description": "caf\xe9"}', "line 2: .*save the file as UTF-8"),
    ],
    ids=range(7),
)
def test_refusals_name_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(lk.InputError, match=message):
        lk.load(tmp_path / name)


def test_the_limits_spare_what_is_harmless(tmp_path):
    (tmp_path / "m.json").write_bytes(nested(399))
    assert lk.load(tmp_path / "m.json").record["a"]
    dots = "a." * 500
    text = f'# {dots}\ndescription = "{dots}="\ngenerator = [[0]]\nrates = [1]'
    (tmp_path / "m.toml").write_text(text)
    assert lk.load(tmp_path / "m.toml").n_states == 1


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("m.toml", "# generator = [[1]]\nrates = [1]\ngenerator = [ # rows, in order\n"),
        ("m.toml", 'description = "a [chain]"\n"generator" = ['),
        ("m.json", '{"units": {"time": "h"}, "generator": [\n'),
    ],
)
def test_too_many_states_are_refused_before_the_file_is_parsed(tmp_path, name, start):
    path = tmp_path / name
    for states, message in ((5001, "5,001 states are more"), (5000, "is not valid")):
        path.write_text(start + "[" + '"0", ' * states + "], the parser would fail here")
        with pytest.raises(lk.InputError, match=message):
            lk.load(path)


@pytest.mark.parametrize("name", ["m.toml", "m.json"])
def test_a_long_row_in_the_record_is_not_the_generator(tmp_path, name):
    chain = lk.Chain([[-1, 1], [1, -1]], [0, 1], record={"generator": [[0] * 5001]})
    lk.save(chain, tmp_path / name)
    assert lk.load(tmp_path / name) == chain


def test_saving_an_irrational_number_warns_that_it_is_rounded(tmp_path):
    with pytest.warns(UserWarning, match="saved as one float"):
        lk.save(lk.two_state(sympy.sqrt(2), 1, 2, 1), tmp_path / "m.json")
    assert lk.load(tmp_path / "m.json").generator[0, 1] == 2**0.5
