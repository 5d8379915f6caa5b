"""Data flows one way: records, models, risk, plot, report."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import stochhydro as sh

PACKAGE = Path(sh.__file__).parent


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("records", ("models", "risk", "plot", "report")),
        ("hydrology", ("models", "plot", "report")),
        ("risk", ("models", "plot", "report")),
        ("checks", ("models", "plot", "report")),
        ("inference", ("models", "plot", "report")),
        ("models", ("report",)),
        ("plot", ("report",)),
        ("report", ("cli", "study", "batch")),
        ("report/answers", ("plot", "report.pages")),
    ],
)
def test_a_layer_imports_nothing_from_those_after_it(folder, forbidden):
    names = {name for path in (PACKAGE / folder).rglob("*.py") for name in imports(path)}
    assert names
    assert not [x for x in names if x.startswith(tuple(f"stochhydro.{y}" for y in forbidden))]


def test_only_inference_imports_pymc():
    users = [
        path.relative_to(PACKAGE)
        for path in PACKAGE.rglob("*.py")
        if any(name.startswith(("pymc", "pytensor", "nutpie")) for name in imports(path))
    ]
    assert users
    assert all(path.parts[0] == "inference" for path in users)


def test_the_command_and_the_models_options_load_without_the_heavy_libraries():
    script = (
        "import sys, stochhydro.cli, stochhydro as sh\n"
        "print(sorted({'numpy', 'pandas'} & set(sys.modules)))\n"
        "[sh.models.model_class(name)() for name in sh.models.MODELS]\n"
        "print(sorted({'pymc', 'pytensor', 'arviz', 'matplotlib'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("[]\n[]\n", "")
