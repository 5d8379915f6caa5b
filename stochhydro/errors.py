"""The errors and warnings that a user can cause, and the checks of options that raise them."""

import difflib
import functools
import inspect
import math
import warnings
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Class = TypeVar("Class", bound=type)


class StochhydroError(ValueError):
    """Bad input. The message names the place, the cause and the fix."""


class OptionError(StochhydroError, TypeError):
    """An unknown keyword argument, which Python itself reports as a TypeError."""


class StochhydroWarning(UserWarning):
    """Something that was done to the input, or that limits the result."""


def warn(message: str) -> None:
    """Issue a `StochhydroWarning` that points at the caller's line, outside the package."""
    package, frame, level = str(Path(__file__).parent), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, StochhydroWarning, stacklevel=level)


def suggest(name: object, valid: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest valid one, and the whole list."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f'Did you mean "{nearest[0]}"? ' if nearest else ""
    return f"{hint}The choices are: {', '.join(names)}."


def counted(count: int, noun: str) -> str:
    """The count and its noun, as in "1 day" and "2 days"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def strict_options(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Answer a misspelt keyword argument with the nearest valid one."""
    valid = [name for name in inspect.signature(function).parameters if name != "self"]
    place = function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for name in kwargs:
            if name not in valid:
                raise OptionError(f'{place}: there is no option "{name}". {suggest(name, valid)}')
        return function(*args, **kwargs)

    return checked


def strict_init(cls: Class) -> Class:
    """`strict_options` for a dataclass's constructor."""
    constructor = "__init__"
    setattr(cls, constructor, strict_options(getattr(cls, constructor)))
    return cls


def whole_number(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """`value` as an int, or an error that names the option."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise StochhydroError(f"{name} is {value!r}. Give a whole number {span}.")


def real_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a float strictly between the bounds, or an error that names the option."""
    if isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high:
        return float(value)
    limits = [f"{side} {x:g}" for side, x in (("above", low), ("below", high)) if math.isfinite(x)]
    span = f"number {' and '.join(limits)}" if limits else "finite number"
    raise StochhydroError(f"{name} is {value!r}. Give a {span}.")


def flag(name: str, value: object) -> bool:
    """`value` if it is True or False; text such as "no" would otherwise count as true."""
    if isinstance(value, bool):
        return value
    raise StochhydroError(f"{name} is {value!r}. Give True or False.")


def one_of(name: str, value: object, valid: Iterable[str]) -> str:
    """`value` if it is among `valid`, or an error that names the nearest."""
    names = list(valid)
    if isinstance(value, str) and value in names:
        return value
    raise StochhydroError(f"{name} is {value!r}, which is unknown. {suggest(value, names)}")
