"""A batch's inputs, options and table, with no cluster."""

import csv
import hashlib
import json
import os
import sys

import pytest

import stochhydro as sh
from stochhydro.batch import inputs, results, settings, table, worker
from stochhydro.inference.settings import limited_cores
from stochhydro.study import Study


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def holding(*names):
        for name in names:
            (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "in" / name).write_text("x")
        return tmp_path / "in"

    return holding


def test_litter_is_passed_over_and_documents_are_named(folder):
    litter = (".DS_Store", "._a.csv", "~$a.xlsx", ".~lock.a.csv#", "a.csv~", "Thumbs.db", ".git/x")
    records = ("01486000", "License Creek.csv", "a.csv", "b.txt.gz", "readmel.xlsx")
    root = folder(*litter, *records, "README", "readme.txt", "map.PDF", "old/c.csv", "out/a/fit.nc")
    with pytest.warns(sh.StochhydroWarning, match=r": README, map.PDF, old, readme.txt\. Choose"):
        found = inputs.find(root, root / "out", None)
    assert tuple(gauge.file for gauge in found) == records


def test_a_pattern_reaches_subfolders_but_never_the_results(folder):
    root = folder("a.csv", "01/b.csv", "01/b.txt", ".old/c.csv", "out/summary.csv")
    found = inputs.find(root, root / "out", "**/*.csv")
    assert [(x.name, x.file) for x in found] == [("a", "a.csv"), ("b", "01/b.csv")]


def test_no_two_files_share_a_folder(folder, tmp_path):
    root = folder("a.csv", "a.xlsx", "b.csv", "x/c.csv", "y/C.csv", "summary.csv.gz", "in.csv")
    with pytest.warns(sh.StochhydroWarning, match="results go to .*a.csv, a.xlsx"):
        places = {x.file: x.folder.name for x in inputs.find(root, tmp_path, "**/*")}
    assert len({name.lower() for name in places.values()} - {"summary.csv", "in"}) == 7
    assert [places[x] for x in ("a.csv", "a.xlsx", "b.csv")] == ["a.csv", "a.xlsx", "b"]


def test_a_seed_comes_from_the_batchs_seed_and_the_stem(folder, tmp_path):
    def seed(name, batch_seed):
        return inputs.Gauge(tmp_path / name, name, tmp_path).seed(batch_seed)

    assert seed("Rhône.csv", 1) == int(hashlib.sha256("1/Rhône".encode()).hexdigest()[:12], 16)
    assert seed("Rhône.csv", 1) == seed("other/Rho\u0302ne.xlsx", 1)
    assert len({seed("a.csv", 1), seed("a.csv", 2), seed("b.csv", 1)}) == 3


@pytest.mark.skipif(sys.platform != "linux", reason="needs links, pipes and names that are bytes")
def test_odd_entries_give_an_error_or_a_printable_name(folder, tmp_path):
    root = folder(os.fsdecode(b"Rh\xf4ne.csv"))
    (root / "link.csv").symlink_to("absent")
    os.mkfifo(root / "pipe.csv")
    latin, link, pipe = inputs.find(root, tmp_path / "out", None)
    assert (latin.name, latin.read()) == ("Rh%F4ne", b"x")
    for gauge, message in ((link, "link.csv: No such file"), (pipe, "not an ordinary file")):
        with pytest.raises(sh.StochhydroError, match=message):
            gauge.read()


def test_text_in_the_table_is_no_formula(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", "\t=a", "a=b", "007"]
    rows = [{"gauge": x, "error": f"{x}.csv", "mean": -1.5} for x in names]
    table.write(table.frame(rows), tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(newline="") as file:
        written = list(csv.DictReader(file))
    expected = ["'=1+1", "'+a", "'-a", "'@a", "'\t=a", "a=b", "007"]
    assert [(x["gauge"], x["error"], x["mean"]) for x in written] == [
        (x, f"{x}.csv", "-1.5") for x in expected
    ]


def test_the_fingerprint_follows_what_changes_a_result():
    def fingerprint(content=b"1", **given):
        return settings.fingerprint(Study(source="a.csv", **given), content)

    changed = [
        fingerprint(),
        fingerprint(b"2"),
        fingerprint(seed=2),
        fingerprint(model="pr"),
        fingerprint(reading={"units": "cfs"}),
        fingerprint(options={"wetness": False}),
        fingerprint(options={"priors": {"p": sh.Prior(0.2, 0.5)}}),
        fingerprint(sampling={"draws": 50}),
        fingerprint(questions={"demand": 2}),
    ]
    assert len(set(changed)) == len(changed)
    assert fingerprint(options={"priors": {}}, questions={"demand": 2.0}) == changed[-1]
    assert fingerprint(options={"priors": {"p": {"low": 0.2, "high": 0.5}}}) == changed[-3]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent", "no such folder"),
        ("in/a.csv", "this is a file"),
        ("in --pattern *.txt", 'no records that match "*.txt"'),
        ("in --pattern ../*", "names within the folder"),
        ("in --out in", "records' own folder"),
        ("in --out in/a.csv", "is a file, not a folder"),
        ("in --out .", "not a batch's table"),
        ("in --workers 0", "workers is 0"),
        ("in --workers 2 --scheduler tcp://127.0.0.1:1", "Give only one"),
        ("in --years 0", "years is 0"),
        ("in --lags 2 --years 0", "years is 0"),
        ("in --draws 2", "draws is 2"),
        ("in --seed -1", "seed is -1"),
        ("in --model pr --lags 2", 'no option "lags"'),
        ("in --model drainage --precipitation rain.csv", "cannot serve every gauge"),
        ("in --model pr --precipitation-column rain", "PRModel takes no precipitation"),
        ("in --negative drop", "negative is 'drop'"),
    ],
)
def test_a_mistake_for_all_gauges_exits_2_before_any_work(command, folder, words, message):
    root = folder("a.csv").parent
    (root / "summary.csv").write_text("gauge,area\n")
    result = command("batch", *words.split())
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert {x.name for x in root.rglob("*")} == {"in", "a.csv", "summary.csv"}


def test_a_misspelt_option_in_python_names_the_right_one(folder):
    for group, name in (("reading", "unit"), ("sampling", "draw"), ("questions", "year")):
        with pytest.raises(sh.StochhydroError, match=f'Did you mean "{name}s"'):
            sh.batch.run(folder("a.csv"), "out", **{group: {name: 50}})


def test_two_batches_cannot_share_a_folder(folder, tmp_path):
    with results.claimed(tmp_path / "out"), pytest.raises(sh.StochhydroError, match="another"):
        sh.batch.run(folder("a.csv"), "out")


def test_an_unforeseen_exception_is_one_gauges_error(tmp_path, monkeypatch):
    monkeypatch.setattr(Study, "fit", lambda *_, **__: 1 / 0)
    outcome = worker.attempt(worker.Job(Study(source="a.csv"), b"", page=True), tmp_path)
    assert outcome.error.startswith("a.csv: ZeroDivisionError: division by zero")


def test_a_share_of_the_cores_reaches_the_sampler_and_changes_no_draw(pr_fit, monkeypatch):
    import nutpie

    asked, sample = [], nutpie.sample
    monkeypatch.setattr(
        nutpie, "sample", lambda *x, **y: asked.append(y["cores"]) or sample(*x, **y)
    )
    monkeypatch.setattr("stochhydro.inference.settings.thread_count", lambda: 8)
    short = {"seed": 3, "draws": 20, "tune": 50}
    with limited_cores(1):
        alone = sh.PRModel().fit(pr_fit.record, **short)
    assert alone.posterior.identical(sh.PRModel().fit(pr_fit.record, **short).posterior)
    assert asked == [1, 2]


def test_a_damaged_receipt_is_a_missing_one(tmp_path):
    files = {"summary.json": b"{}", "fit.nc": b"fit"}
    results.store(tmp_path, "key", worker.Outcome(files, ("note",)))
    assert results.stored(tmp_path, "key", page=False) == worker.Outcome(files, ("note",))
    assert results.stored(tmp_path, "key", page=True) is None
    assert results.stored(tmp_path, "other", page=False) is None
    for text in ("", "[]", "{}", json.dumps({"fingerprint": "key", "files": {}, "notes": []})):
        (tmp_path / "receipt.json").write_text(text)
        assert results.stored(tmp_path, "key", page=False) is None
