"""Notebooks and examples run in this process, and so share the models compiled in it."""

import doctest
import importlib
import inspect
import json
import os
import re
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import stochhydro as sh

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
PAGES = [
    path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if "```python\n" in path.read_text(encoding="utf-8")
]  # fmt: skip


@pytest.fixture
def run(tmp_path, monkeypatch, shared_fits):
    def execute(path, blocks):
        assert blocks
        names = {"display": print}
        for number, block in enumerate(blocks, 1):
            exec(compile(block, f"{path.name}, block {number}", "exec"), names)

    matplotlib.use("agg")
    monkeypatch.setattr(
        plt, "show", lambda: [plt.figure(n).canvas.draw() for n in plt.get_fignums()]
    )
    if folder := os.environ.get("STOCHHYDRO_DATA"):
        monkeypatch.setenv("STOCHHYDRO_DATA", str(Path(folder).resolve()))
    monkeypatch.chdir(tmp_path)
    yield execute
    plt.close("all")


@pytest.mark.filterwarnings("ignore::stochhydro.StochhydroWarning")
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs(run, path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    try:
        run(path, ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"])
    except SystemExit as absent_record:
        pytest.skip(str(absent_record))


@pytest.mark.filterwarnings("ignore::stochhydro.StochhydroWarning")
@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_a_pages_examples_run(run, path):
    """Blocks marked `python` run; those marked `py` are fragments, or need the user's own files."""
    run(path, re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL))


def modules_with_examples():
    for path in sorted((ROOT / "stochhydro").rglob("*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            yield ".".join(path.relative_to(ROOT).with_suffix("").parts)


@pytest.mark.filterwarnings("ignore::stochhydro.StochhydroWarning")
@pytest.mark.usefixtures("run")
@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_a_modules_docstring_examples_run(name):
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert (failed, tried > 0) == (0, True)


def first_calls():
    risk = [getattr(sh.risk, name) for name in sh.risk.__all__]
    models = [sh.models.model_class(name) for name in sh.models.MODELS]
    plots = "fan flow_duration correlogram drought_frequency storage_yield separation stress_test"
    yield from (sh.read, sh.load, sh.disaggregate, sh.checks.validate, sh.report.write)
    yield from filter(inspect.isfunction, risk)
    yield from (getattr(sh.plot, name) for name in plots.split())
    yield from (model.fit for model in models)
    fit = sh.PRModel.fit_class()
    yield from (fit.simulate, fit.forecast, fit.plot, fit.to_arviz, sh.PRModel.to_pymc)


@pytest.mark.parametrize("function", list(first_calls()), ids=lambda x: x.__qualname__)
def test_a_first_call_has_its_parameters_its_result_and_an_example(function):
    text = inspect.getdoc(function)
    described = ", ".join(re.findall(r"^\**([\w, ]+) : ", text, re.MULTILINE)).split(", ")
    assert set(inspect.signature(function).parameters) - {"self"} == set(described)
    assert "\nReturns\n---" in text
    assert "\nExamples\n---" in text
