"""Notebooks and examples run in this process, and so share the models compiled in it."""

import json
import os
import re
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
PAGES = [
    path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if "```python\n" in path.read_text(encoding="utf-8")
]  # fmt: skip


@pytest.fixture
def run(tmp_path, monkeypatch):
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
