from pathlib import Path

import lolpkit as lk


def test_check_sets_the_exit_code(cli):
    assert cli("derive --check", "prefactor = b*Delta/(a*(g - d))").code == 0
    wrong = cli("derive --json --check", "prefactor = b/a*(a + b)/(g - d)*Delta")
    assert (wrong.code, wrong.data["status"], wrong.data["ratio"]) == (1, "refuted", "a + b")
    assert cli("derive --check", "prefactor = open('x')").code == 2


def test_a_model_file_with_symbols(cli):
    text = 'generator = [["-lambda", "lambda"], ["mu", "-mu"]]\nrates = ["-d", "g - d"]'
    Path("m.toml").write_text(text)
    steps = {step["name"]: step["equation"] for step in cli("derive m.toml --json").data["steps"]}
    assert steps["Floor"] == "LOLP_oo = -Delta/d"
    assert cli("derive m.toml --check", "decay_rate = lambda/d - mu/(g - d)").out.startswith(
        "proved"
    )
    assert "is not a number" in cli("lolp m.toml --capacity 1").err


def test_output_files(cli):
    assert cli("derive --format latex -o steps.tex").code == 0
    assert cli("derive --evaluator lolp -o steps.tex").code == 2
    assert Path("steps.tex").read_text().startswith(r"\section*")
    assert "def evaluate(" in cli("derive --evaluator size").out


def test_chosen_steps_as_slides(cli):
    slides = cli("derive --format beamer --steps 2-3,lolp").out
    assert slides == lk.symbolic.two_state().derivation.select(2, 3, 14).latex("beamer") + "\n"
    assert cli("derive --format article").out.startswith(r"\documentclass")
    assert [x["name"] for x in cli("derive --json --steps Floor").data["steps"]] == ["Floor"]
    assert "3 Drift" in cli("derive --steps 99").err
    for other in ("-o page.html", "--check a>0", "--evaluator lolp"):
        assert "--steps: cannot" in cli(f"derive --steps 1 {other}").err


def test_identical_sources(cli):
    assert cli("derive --sources 8 --deficit 3 --check", "λ = 8a/d - 8b/(8g - d)").code == 0
    assert cli("derive --sources 3 --json").data["title"] == "3 identical on/off sources"
    assert "--sources" in cli("derive --deficit 2").err
    assert "between 1 and 3" in cli("derive --sources 3 --deficit 4").err


def test_every_claim_is_checked(cli):
    true, false = "λ=a/d-b/(g-d)", "λ=a/d"
    for claims in ((true, false), (false, true)):
        result = cli("derive --json --check {} --check {}".format(*claims))
        assert (result.code, result.data["status"]) == (1, "refuted")
        statuses = [check["status"] for check in result.data["checks"]]
        assert statuses == ["proved" if claim == true else "refuted" for claim in claims]
    result = cli(f"derive --check {true} --check a>0")
    assert (result.code, result.out.count("proved:")) == (0, 2)
    assert "number 2" in cli(f"derive --check {true} --check λ=(").err


def test_a_missing_file_of_claims_is_called_one(cli):
    for name in ("working.txt", "week 1/my-proof.tex", "./working"):
        result = cli("derive --check", name)
        assert result.code == 2 and f"the file {name} does not exist" in result.err
    assert "is a directory" in cli("derive --check .").err
    assert cli("derive --check", "a/2 = 0.5a").code == 0
