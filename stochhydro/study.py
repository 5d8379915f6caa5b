"""A whole analysis, as the commands describe it or a TOML file does; see docs/commands.md."""

import inspect
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from stochhydro._files import PathLike, check_writable
from stochhydro._types import Seed
from stochhydro.errors import StochhydroError, suggest
from stochhydro.examples import is_example
from stochhydro.inference.settings import chosen_seed
from stochhydro.models import MODEL_FOR_STEP, MODELS, model_class
from stochhydro.models.base import Fit, Model
from stochhydro.records import read
from stochhydro.records.roles.choosing import RAIN
from stochhydro.report import writing
from stochhydro.report.registry import check_questions

__all__ = ["Study", "load"]

_SECTIONS = ("record", "precipitation", "climate", "model", "priors", "sampling", "questions")
# The options of `read` that hold for every column of a file.
_OF_THE_FILE = ("dayfirst", "decimal", "sheet", "missing", "encoding")
# The arguments of a model's `fit` that are no part of [sampling].
NOT_SAMPLING = ("seed", "progress", "precipitation", "temperature", "climate", "area", "latitude")
_CLIMATE_KEYS = ("path", "precip", "temp", "pet", "latitude", *_OF_THE_FILE)


@dataclass(frozen=True, kw_only=True)
class Study:
    """The data, the model, the seed and the questions.

    `model` names the model; by default the record's step does. The mappings hold the keyword
    arguments of `read`, of the model, of its `fit` and of its report's questions. `precipitation`
    holds those of `read` for the rain, whose `path` is by default the record's, and may name
    that file's column of `temperature`. `climate` is the same for the catchment model's weather,
    with its columns' names and the `latitude`.
    """

    source: PathLike
    model: str | None = None
    seed: Seed = 1
    reading: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    sampling: Mapping[str, Any] = field(default_factory=dict)
    questions: Mapping[str, Any] = field(default_factory=dict)
    precipitation: Mapping[str, Any] = field(default_factory=dict)
    climate: Mapping[str, Any] = field(default_factory=dict)

    @property
    def named_model(self) -> str | None:
        """`model`, or the catchment model if the study has weather or projections."""
        has_weather = self.climate or self.source == "example:catchment"
        has_weather = has_weather or "projections" in self.questions
        return self.model or ("catchment" if has_weather else None)

    def fit(self, *, progress: bool | None = None) -> Fit:
        """Read the data and fit the model."""
        model, data = self._model_and_data()
        return self._fit(model, data, progress)

    def run(
        self, out: PathLike, *, progress: bool | None = None, tables: bool = False
    ) -> dict[str, Any]:
        """Fit, write the report into the folder `out`, and return its summary."""
        model, data = self._model_and_data()
        check_questions(model, self.questions).in_record_units(data.attrs)
        check_writable(Path(out) / "report.html")
        return writing.write(
            self._fit(model, data, progress), out, self.questions, progress=progress, tables=tables
        )

    def _fit(self, model: Model, data: Any, progress: bool | None) -> Fit:
        with _located(type(model).__name__):
            _known(self.sampling, _sampling_options(type(model)))
        rain = self._rain(type(model)) if self.precipitation else {}
        weather = self._weather(type(model))
        return model.fit(
            data, seed=self.seed, progress=progress, **rain, **weather, **self.sampling
        )

    def _weather(self, cls: type[Model]) -> dict[str, Any]:
        if not takes_climate(cls, self.climate):
            return {}
        from stochhydro.models.catchment import read_climate

        options = dict(self.climate)
        path, latitude = options.pop("path", self.source), options.pop("latitude", None)
        if str(path) == str(self.source):
            options = {x: y for x, y in self.reading.items() if x in _OF_THE_FILE} | options
        return {"climate": read_climate(path, **options), "latitude": latitude}

    def _rain(self, cls: type[Model]) -> dict[str, Any]:
        check_takes_rain(cls, self.precipitation)
        options = dict(self.precipitation)
        path, warmth = options.pop("path", self.source), options.pop("temperature", None)
        own_file = str(path) != str(self.source)
        if not own_file:
            options = {x: y for x, y in self.reading.items() if x in _OF_THE_FILE} | options
        try:
            rain = read(path, **dict(options, column=options.get("column", RAIN)))
        except StochhydroError:
            if "column" in options or not own_file:
                raise
            rain = read(path, **options)  # its only column need not be named for rain
        if warmth is None:
            return {"precipitation": rain}
        options = {x: y for x, y in options.items() if x in _OF_THE_FILE}
        temperature = read(path, column=warmth, negative="keep", **options)
        return {"precipitation": rain, "temperature": temperature}

    def _model_and_data(self) -> tuple[Model, Any]:
        if self.named_model is None:
            record = read(self.source, **self.reading)
            return model_class(MODEL_FOR_STEP[record.attrs["step"]])(**self.options), record
        model = model_class(self.named_model)(**self.options)
        return model, model.read(self.source, **self.reading)


def load(path: PathLike) -> Study:
    """Read and check a study file. A record's path in it is relative to the file."""
    with _located(str(path)):
        document = _parse(Path(path))
        _known(document, ("seed", *_SECTIONS))
        seed = chosen_seed(document.get("seed", Study.seed))
    tables = {}
    for name in _SECTIONS:
        tables[name] = document.get(name, {})
        if not isinstance(tables[name], dict):
            raise StochhydroError(f"{path}: {name} is a value. Write it as a section, [{name}].")
    with _located(f"{path}, [record]"):
        _known(tables["record"], _arguments(read))
        source = tables["record"].pop("path", None)
        if not isinstance(source, str):
            raise StochhydroError('path is missing or is not text. Add path = "gauge.csv".')
    with _located(f"{path}, [model]"):
        if "name" not in tables["model"]:
            options_of_any = {x.name for name in MODELS for x in fields(model_class(name))}
            _known(tables["model"], ["name", *sorted(options_of_any - {"priors"})])
            raise StochhydroError(f"name is missing. Add one of {', '.join(MODELS)}.")
        cls = model_class(tables["model"]["name"])
        _known(tables["model"], ["name", *(x.name for x in fields(cls) if x.name != "priors")])
        model = tables["model"].pop("name")
        cls(**tables["model"])
    with _located(f"{path}, [precipitation]"):
        rain = tables["precipitation"]
        _known(rain, [*_arguments(read), "temperature"])
        if "precipitation" in document:
            check_takes_rain(cls, rain)
            if not isinstance(rain.setdefault("path", source), str):
                raise StochhydroError('path is not text. Write it as path = "rain.csv".')
            rain["path"] = _beside(path, rain["path"])
    with _located(f"{path}, [climate]"):
        climate = tables["climate"]
        takes_climate(cls, climate)
        if "path" in climate:
            if not isinstance(climate["path"], str):
                raise StochhydroError('path is not text. Write it as path = "weather.csv".')
            climate["path"] = _beside(path, climate["path"])
        if isinstance(projections := tables["questions"].get("projections"), str):
            tables["questions"]["projections"] = _beside(path, projections)
    with _located(f"{path}, [priors]"):
        options = tables["model"] | {"priors": tables["priors"]}
        cls(**options)
    with _located(f"{path}, [sampling]"):
        _known(tables["sampling"], _sampling_options(cls))
    with _located(f"{path}, [questions]"):
        check_questions(cls(**options), tables["questions"])
    return Study(
        source=_beside(path, source),
        precipitation=rain,
        climate=climate,
        model=model,
        seed=seed,
        reading=tables["record"],
        options=options,
        sampling=tables["sampling"],
        questions=tables["questions"],
    )


def _beside(study: PathLike, source: str) -> PathLike:
    return source if is_example(source) else Path(study).parent / source


def _sampling_options(cls: type[Model]) -> list[str]:
    return [x for x in _arguments(cls.fit)[2:] if x not in NOT_SAMPLING]


def takes_climate(cls: type[Model], given: Mapping[str, Any]) -> bool:
    """Whether a model's `fit` takes weather. If not, none may be `given`."""
    takes = "climate" in _arguments(cls.fit)
    if given and not takes:
        raise StochhydroError(
            f"{cls.__name__} takes no climate. Leave it out, or choose the model catchment."
        )
    _known(given, _CLIMATE_KEYS)
    return takes


def check_takes_rain(cls: type[Model], given: Mapping[str, Any] | None = None) -> None:
    """Refuse a model whose `fit` takes no precipitation, or no temperature if that is `given`."""
    for needed in ("precipitation", *{"temperature"} & set(given or ())):
        if needed not in _arguments(cls.fit):
            able = [name for name in MODELS if needed in _arguments(model_class(name).fit)]
            raise StochhydroError(
                f"{cls.__name__} takes no {needed}. Leave it out, or choose the model "
                f"{' or '.join(able)}."
            )


def _parse(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        # Windows editors add a byte-order mark, and PowerShell writes UTF-16.
        encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return tomllib.loads(raw.decode(encoding))
    except OSError as error:
        raise StochhydroError(f"{error.strerror}. Check the file's name.") from error
    except UnicodeError as error:
        raise StochhydroError("this is not UTF-8 text. Save the study as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise StochhydroError(
            f"this is not valid TOML: {error}. Put text in quotes, and write paths with /."
        ) from error


def _arguments(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


def _known(table: Mapping[str, Any], valid: Iterable[str]) -> None:
    names = list(valid)
    for key in table:
        if key not in names:
            raise StochhydroError(f'the key "{key}" is unknown. {suggest(key, names)}')


@contextmanager
def _located(place: str) -> Iterator[None]:
    try:
        yield
    except StochhydroError as error:
        raise StochhydroError(f"{place}: {error}") from error
