"""Write api.md from the public names' signatures and docstrings.

python docs/make_api.py
"""

import importlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import stochhydro as sh
from stochhydro.models import MODELS, model_class

MODULES = ("risk", "hydrology", "records", "report", "study", "batch")
# Names that the manual or a notebook imports from deeper down.
DEEPER = {
    "examples": ("table",),
    "models.catchment": ("read_climate",),
    "plot": ("fan", "response_surface", "scenario_seasons"),
    "models.recession": ("two_gauges",),
    "records.layouts.ordinary": ("ordinary_table",),
    "records.layouts.titles": ("entry",),
}
TABLES = [
    "- `examples.CREDITS`: The source and terms of each embedded record, by name.",
    "- `records.layouts.LAYOUTS`: Each layout that `read` tries, by name. A program may add to it.",
]
INTRODUCTION = """# API reference

Every public name, with its arguments and the first line of its docstring; `help(name)` has the
rest. `docs/make_api.py` writes this page.
"""


def signature(item: Any) -> str:
    found = inspect.signature(item)
    bare = [x.replace(annotation=x.empty) for x in found.parameters.values() if x.name != "self"]
    # A long default would hide the arguments after it.
    short = [x.replace(default=...) if len(repr(x.default)) > 40 else x for x in bare]
    return str(inspect.Signature(short)).replace("Ellipsis", "...").replace("<factory>", "...")


def entry(name: str, item: Any) -> str:
    text = " ".join((inspect.getdoc(item) or "").split("\n\n")[0].split())
    takes_arguments = callable(item) and not (inspect.isclass(item) and issubclass(item, Exception))
    return f"- `{name}{signature(item) if takes_arguments else ''}`: {text}"


def members(cls: type, prefix: str, skip: type = object) -> Iterator[str]:
    for name in dir(cls):
        item = inspect.getattr_static(cls, name)
        is_member = inspect.isfunction(item) or hasattr(item, "fget") or hasattr(item, "attrname")
        inherited = item is inspect.getattr_static(skip, name, None)
        if is_member and not inherited and not name.startswith("_"):
            yield entry(f"{prefix}.{name}", item)


def sections() -> Iterator[tuple[str, list[str]]]:
    others = {*MODELS.values(), "Fit"}
    top = [x for x in sh.__all__ if x not in others and not inspect.ismodule(getattr(sh, x))]
    yield "stochhydro", [entry(name, getattr(sh, name)) for name in sorted(top)]
    yield "Every fit", list(members(sh.Fit, "fit"))
    for name in MODELS:
        model = model_class(name)
        own = [entry(model.__name__, model), *members(model, "model", sh.models.base.Model)]
        yield model.__name__, [*own, *members(model.fit_class(), "fit", sh.Fit)]
    for name in MODULES:
        module = getattr(sh, name)
        items = {x: getattr(module, x) for x in getattr(module, "__all__", ())}
        listed = [entry(x, item) for x, item in items.items() if callable(item)]
        if "Reservoir" in items:
            listed += members(items["Reservoir"], "reservoir")
        yield f"stochhydro.{name}", listed
    deeper = [
        entry(f"{path}.{name}", getattr(importlib.import_module(f"stochhydro.{path}"), name))
        for path, names in DEEPER.items()
        for name in names
    ]
    yield "Deeper in stochhydro", sorted(deeper + TABLES)


def page() -> str:
    parts = [f"\n## {title}\n\n" + "\n".join(lines) + "\n" for title, lines in sections() if lines]
    return INTRODUCTION + "".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
