"""The options of `read`, checked."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

from stochhydro.errors import StochhydroError, flag, one_of, real_number
from stochhydro.records.checking import NEGATIVE
from stochhydro.records.period import Period


@dataclass
class Options:
    column: str | list[str] | None = None
    units: str | None = None
    to_units: str | None = None
    area: float | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    negative: str = "error"
    missing: tuple[str, ...] = ()
    encoding: str | None = None
    period: Period | None = None

    def __post_init__(self) -> None:
        one_of("negative", self.negative, NEGATIVE)
        if self.decimal not in (None, ".", ","):
            raise StochhydroError(f'decimal is {self.decimal!r}. Give "." or ",".')
        if self.dayfirst is not None:
            flag("dayfirst", self.dayfirst)
        if self.area is not None:
            self.area = real_number("area", self.area, 0)
        for name in ("units", "to_units", "encoding"):
            if not isinstance(getattr(self, name), str | None):
                raise StochhydroError(f"{name} is {getattr(self, name)!r}. Give it as text.")
        if self.column == []:
            raise StochhydroError("column is an empty list. Name at least one column.")


def texts(name: str, value: object) -> str | list[str]:
    """One name or several, as text; a study file may give a gauge's number as a number."""
    if isinstance(value, str | Real) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes | dict):
        items = [texts(name, item) for item in value]
        if all(isinstance(item, str) for item in items):
            return [str(item) for item in items]
    raise StochhydroError(f"{name} is {value!r}. Give text, or a list of texts.")
