import json
import tomllib
from pathlib import Path

import pytest

import stochhydro as sh

STUDIES = sorted((Path(__file__).parents[1] / "models").glob("*.toml"))
STUDY = """seed = 3
[record]
path = "données/nile.csv"
units = "hm3/yr"
[model]
name = "carryover"
lags = 1
[priors]
surprise = { low = 0.1, high = 0.3 }
[sampling]
draws = 200
[questions]
years = 10
members = 200
"""


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_every_shipped_study_runs_from_another_folder(command, path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("run", path, "--out", "out").exit_code == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["answers"]
    assert summary["checks"]["r_hat"]["passed"]
    assert sh.load(tmp_path / "out" / "fit.nc").sampling.seed == summary["seed"]


def test_every_model_has_a_study():
    named = {tomllib.loads(path.read_text(encoding="utf-8"))["model"]["name"] for path in STUDIES}
    assert named == set(sh.models.MODELS)


def test_a_study_reproduces_itself_however_it_was_saved(tmp_path):
    (tmp_path / "données").mkdir()
    sh.read("example:nile").rename("flow").to_csv(tmp_path / "données" / "nile.csv")
    for encoding in ("utf-8-sig", "utf-16"):
        (tmp_path / "study.toml").write_text(STUDY, encoding, newline="\r\n")
        summary = sh.study.load(tmp_path / "study.toml").run(tmp_path / encoding)
    for name in ("summary.json", "report.html"):
        assert (tmp_path / "utf-16" / name).read_bytes() == (
            tmp_path / "utf-8-sig" / name
        ).read_bytes()
    assert summary["model"]["priors"]["surprise"] == {"low": 0.1, "high": 0.3}
    assert (summary["seed"], summary["sampling"]["draws"], summary["record"]["units"]) == (
        3,
        200,
        "hm3/yr",
    )
    assert summary["questions"]["years"] == 10


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed", "sead", r'study\.toml: the key "sead" is unknown. Did you mean "seed"'),
        ("[questions]", "[question]", 'Did you mean "questions"'),
        ("units", "unit", r'\[record\]: the key "unit".*Did you mean "units"'),
        ("lags", "lag", r'\[model\]: the key "lag".*Did you mean "lags"'),
        ("name", "nmae", r'\[model\]: the key "nmae".*Did you mean "name"'),
        ("surprise", "suprise", r'\[priors\].*"suprise". Did you mean "surprise"'),
        ("high", "hihg", r'"hihg" is unknown. Did you mean "high"'),
        ("draws", "draw", r'\[sampling\]: the key "draw".*Did you mean "draws"'),
        ("years", "yaers", r'\[questions\].*"yaers". Did you mean "years"'),
        ("lags = 1", 'lags = "1"', r"\[model\]: lags is '1'"),
        ("seed = 3", "seed = 0.5", "seed is 0.5"),
        ('"carryover"', "carryover", "not valid TOML.*line 6"),
        ("path", "#", r"\[record\]: path is missing"),
    ],
)
def test_a_wrong_study_names_the_key_and_the_fix(tmp_path, old, new, message):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new), encoding="utf-8")
    with pytest.raises(sh.StochhydroError, match=message):
        sh.study.load(tmp_path / "study.toml")
