"""What every command shares: groups of options, and how errors and warnings reach the user."""

import functools
import inspect
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import typer

from stochhydro._garbage import FOR_ONE_COMMAND, seldom_collected
from stochhydro.errors import StochhydroError, StochhydroWarning


@dataclass(frozen=True)
class OptionGroup:
    """Options that several commands take. Each field is one option, and None if not given."""

    def given(self) -> dict[str, Any]:
        """The options that the user gave."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {name: value for name, value in values.items() if value is not None}


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Spread each `OptionGroup` argument into its options, and show errors with no traceback."""
    groups: dict[str, type[OptionGroup]] = {}
    spread: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        group = parameter.annotation
        if isinstance(group, type) and issubclass(group, OptionGroup):
            groups[name] = group
            spread += inspect.signature(group).parameters.values()
        else:
            spread.append(parameter)

    @functools.wraps(function)
    def run(**values: Any) -> None:
        filled = {
            name: group(**{item.name: values.pop(item.name) for item in fields(group)})
            for name, group in groups.items()
        }
        with seldom_collected(FOR_ONE_COMMAND), _for_people():
            function(**values, **filled)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in spread]
    vars(run)["__signature__"] = inspect.Signature(keywords)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return run


@contextmanager
def _kill_as_interrupt() -> Iterator[None]:
    """A kill then unwinds like Ctrl-C, and removes any half-written file."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


@contextmanager
def _for_people() -> Iterator[None]:
    said: list[str] = []

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, StochhydroWarning):
            usual(message, category, *rest, **named)
        # A fit repeats the reader's notes, under the file's name and not its path.
        elif not any(earlier.endswith(str(message)) for earlier in said):
            said.append(str(message))
            typer.echo(f"Note: {message}", err=True)

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    with warnings.catch_warnings(), _kill_as_interrupt():
        warnings.simplefilter("always", StochhydroWarning)
        usual, warnings.showwarning = warnings.showwarning, show
        try:
            yield
        except StochhydroError as error:
            typer.echo(f"Error: {error}", err=True)
            raise typer.Exit(2) from None
        except MemoryError as error:
            typer.echo(f"Error: out of memory ({error}). Ask for fewer members or years.", err=True)
            raise typer.Exit(2) from None
        except EOFError as error:  # typer would take it for Ctrl-D, and say only "Aborted."
            raise RuntimeError("A file ends too early.") from error
        except KeyboardInterrupt:
            typer.echo("Interrupted.", err=True)
            raise typer.Exit(130) from None
