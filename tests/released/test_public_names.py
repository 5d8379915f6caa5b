"""What programs may rely on. Add new names to public_names.json; remove or change none."""

import inspect
import json
from functools import reduce
from importlib import import_module
from pathlib import Path

import typer

import stochhydro as sh
from stochhydro.cli import app

RELEASED = json.loads(Path(__file__).with_name("public_names.json").read_text(encoding="utf-8"))


def arguments(item):
    """As "name", "name=default" and "*name=default" for one that must be named."""
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return []
    return [
        "*" * (x.kind is x.KEYWORD_ONLY) + x.name + f"={x.default!r}" * (x.default is not x.empty)
        for x in inspect.signature(item).parameters.values()
    ]


def find(name):
    """A name under `sh`, or one that is imported, as "module:name"."""
    if ":" in name:
        module, _, item = name.partition(":")
        return getattr(import_module(module), item)
    first, *rest = name.split(".")
    if rest[:1] == ["fit_class()"]:
        return getattr(getattr(sh, first).fit_class(), rest[1])
    return reduce(getattr, name.split("."), sh)


def flags():
    return {
        name: [flag for x in command.params for flag in (*x.opts, *x.secondary_opts)]
        for name, command in typer.main.get_command(app).commands.items()
    }


def test_every_released_call_still_works():
    for name, released in (RELEASED["python"] | RELEASED["imports"]).items():
        item = find(name)
        now = arguments(item) if released else []
        in_order = [x for x in released if not x.startswith("*")]
        assert now[: len(in_order)] == in_order, name
        assert set(released) <= set(now), name
        assert all("=" in x for x in set(now) - set(released)), name


def test_every_released_flag_is_still_there():
    now = flags()
    for command, released in RELEASED["commands"].items():
        assert set(released) <= set(now[command]), command
