"""A batch's options: checked once before any work, and compared between runs."""

import hashlib
import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, is_dataclass
from numbers import Real
from typing import Any

import numpy as np

from stochhydro import __version__
from stochhydro.errors import OptionError, StochhydroError, suggest, whole_number
from stochhydro.models import MODEL_FOR_STEP, model_class
from stochhydro.records import read
from stochhydro.records.options import Options
from stochhydro.records.period import parse_period
from stochhydro.report.registry import check_questions
from stochhydro.study import NOT_SAMPLING, Study, check_takes_rain, takes_climate

_LEAST = {"draws": 10, "tune": 10, "chains": 1}


def check(study: Study) -> None:
    """Refuse options that no gauge could take. With no model named, one usual model must."""
    _known("reading", study.reading, read, ("path",))
    Options(**study.reading)
    if study.reading.get("period") is not None:
        parse_period(study.reading["period"])
    if "path" in study.precipitation:
        raise StochhydroError(
            "One file of precipitation cannot serve every gauge. Put each gauge's rain beside its "
            "flow, and name that column (--precipitation-column)."
        )
    if "path" in study.climate:
        raise StochhydroError(
            "One file of weather cannot serve every gauge. Put each gauge's weather beside its "
            "flow, and choose the model catchment (--model)."
        )
    rain = {x: y for x, y in study.precipitation.items() if x != "temperature"}
    _known("precipitation", rain, read, ("path",))
    refusals = []
    for name in (
        [study.named_model] if study.named_model else dict.fromkeys(MODEL_FOR_STEP.values())
    ):
        try:
            return _check_for(name, study)
        except StochhydroError as error:
            refusals.append(error)
    # A bad value says more than an option that belongs to another model.
    raise min(refusals, key=lambda error: isinstance(error, OptionError))


def fingerprint(study: Study, content: bytes) -> str:
    """Changes with anything that can change the result of `study` on a file of this content."""
    described = json.dumps(_plain(vars(study) | {"version": __version__}), sort_keys=True)
    return hashlib.sha256(described.encode() + content).hexdigest()


def _check_for(name: str, study: Study) -> None:
    model = model_class(name)(**study.options)
    _known("sampling", study.sampling, model.fit, NOT_SAMPLING)
    takes_climate(type(model), study.climate)
    if study.precipitation:
        check_takes_rain(type(model), study.precipitation)
    for option, least in _LEAST.items():
        if study.sampling.get(option) is not None:
            whole_number(option, study.sampling[option], least)
    check_questions(model, study.questions)


def _known(
    group: str, given: Mapping[str, Any], function: Callable[..., Any], ours: tuple[str, ...]
) -> None:
    valid = [name for name in list(inspect.signature(function).parameters)[1:] if name not in ours]
    for name in given:
        if name not in valid:
            raise OptionError(f'{group}: there is no option "{name}". {suggest(name, valid)}')


def _plain(value: Any) -> Any:
    """JSON's types, the same whether an option came from the command line or from Python."""
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, Mapping):
        items = {str(key): _plain(item) for key, item in value.items()}
        return {key: item for key, item in items.items() if item not in (None, {})}
    if isinstance(value, list | tuple) or np.ndim(value):
        return [_plain(item) for item in value]
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    return None if value is None else str(value)
