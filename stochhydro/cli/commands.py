"""The commands. Heavy modules are imported inside them, so that --help is quick."""

import json
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import stochhydro as sh
from stochhydro._progress import working
from stochhydro.cli.options.fitting import ModelOptions, SamplingOptions
from stochhydro.cli.options.questions import QuestionOptions
from stochhydro.cli.options.reading import ReadOptions
from stochhydro.cli.output import check_output, is_hdf5
from stochhydro.cli.wrapping import command
from stochhydro.errors import StochhydroError, whole_number

if TYPE_CHECKING:
    import xarray as xr

    from stochhydro.models.ensembles import EnsembleFit
    from stochhydro.models.members import Chunks

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_MOST_ERRORS = 10

File = Annotated[str, Argument(help="A flow record, or `example`.")]
Source = Annotated[
    str, Argument(help="A saved fit (.nc), a flow record to fit first, or `example`.")
]
Folder = Annotated[Path, Option(help="The folder for report.html, summary.json and fit.nc.")]
Tables = Annotated[bool, Option("--tables", help="Also write each table to tables/, as CSV.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Members = Annotated[int, Option(help="The number of synthetic series.")]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace --out even if it holds data from elsewhere.")
]
CarryTrend = Annotated[
    bool, Option("--carry-trend", help="Let a fitted trend go on, and not stop at today's level.")
]
Pywr = Annotated[
    bool, Option("--pywr", help="Also write a Pywr model that runs the .csv table as scenarios.")
]


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"stochhydro {sh.__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """From a gauge record to synthetic flows and drought probabilities, with credible intervals."""


@app.command()
@command
def inspect(
    file: File,
    reading: ReadOptions,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what is understood of a record."""
    from stochhydro.records.inspection import as_lines, understood

    data = sh.read(file, **reading.given())
    several = data.ndim == 2
    facts = [understood(data[name]) for name in data] if several else [understood(data)]
    if as_json:
        typer.echo(json.dumps(facts if several else facts[0], indent=2))
    else:
        typer.echo("\n\n".join("\n".join(as_lines(column)) for column in facts))


@app.command()
@command
def report(
    source: Source,
    questions: QuestionOptions,
    reading: ReadOptions,
    model: ModelOptions,
    sampling: SamplingOptions,
    out: Folder = Path("out"),
    seed: Seed = 1,
    tables: Tables = False,
) -> None:
    """Fit a record and write a page of answers."""
    asked = questions.given()
    if _is_fit(source):
        fitted = _fit_of(source, reading, model, sampling, seed)
        summary = sh.report.write(fitted, out, asked, seed=seed, tables=tables)
    else:
        study = replace(_study(source, reading, model, sampling, seed), questions=asked)
        summary = study.run(out, tables=tables)
    _say_summary(summary, out)


@app.command()
@command
def run(
    study: Annotated[Path, Argument(help="A study file (.toml).")],
    out: Folder = Path("out"),
    tables: Tables = False,
) -> None:
    """Reproduce the analysis that a study file describes."""
    _say_summary(sh.study.load(study).run(out, tables=tables), out)


@app.command()
@command
def batch(
    folder: Annotated[Path, Argument(help="A folder with a file for each gauge.")],
    questions: QuestionOptions,
    reading: ReadOptions,
    model: ModelOptions,
    sampling: SamplingOptions,
    out: Annotated[Path, Option(help="The folder for summary.csv and each gauge's own.")] = Path(
        "out"
    ),
    seed: Seed = 1,
    page: Annotated[bool, Option(help="--no-page saves the time of each report.html.")] = True,
    pattern: Annotated[
        str | None, Option(help="The records' names, as '*.csv', or '**/*.csv' for subfolders too.")
    ] = None,
    workers: Annotated[
        int | None, Option(help="Local processes, with a core each; by default one for every core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(help="A running Dask scheduler to use instead.", metavar="ADDRESS")
    ] = None,
) -> None:
    """Report on every gauge in a folder. A rerun does only what is missing or has changed."""
    table = sh.batch.run(
        folder,
        out,
        seed=seed,
        model=model.model,
        reading=reading.given(),
        options=model.arguments(),
        sampling=sampling.given(),
        questions=questions.given(),
        precipitation=model.rain(),
        climate=model.weather(),
        page=page,
        pattern=pattern,
        workers=workers,
        scheduler=scheduler,
    )
    errors, kept = [text for text in table["error"] if text], table.attrs["kept"]
    for error in errors[:_MOST_ERRORS]:
        typer.echo(f"Error: {error}", err=True)
    done = len(table) - len(errors)
    typer.echo(f"Gauges: {done - kept:,} fitted, {kept:,} done before, {len(errors):,} failed.")
    if done:
        typer.echo(f"All checks passed for {table['checks_passed'].sum():,} of {done:,}.")
    typer.echo(f"Wrote {out / sh.batch.TABLE}")
    if errors:
        raise typer.Exit(1)


@app.command()
@command
def fit(
    file: File,
    reading: ReadOptions,
    model: ModelOptions,
    sampling: SamplingOptions,
    out: Annotated[Path, Option(help="The netCDF file for the fit.")] = Path("fit.nc"),
    seed: Seed = 1,
    overwrite: Overwrite = False,
) -> None:
    """Fit a record, print the posterior and save it."""
    check_output(out, overwrite, file)
    fitted = _study(file, reading, model, sampling, seed).fit()
    with working("Checking the fit"):
        checks = fitted.check()
    fitted.save(out)
    typer.echo(fitted.summary().to_string(float_format="{:.4g}".format, na_rep=""))
    _say(*fitted.notes)
    _say_verdict(checks.to_dict("index"))
    typer.echo(f"Wrote {out}")


@app.command()
@command
def simulate(
    source: Source,
    out: Annotated[Path, Option(help="The file for the ensemble, .nc or .csv.")],
    reading: ReadOptions,
    model: ModelOptions,
    years: Annotated[int, Option(help="The length of each series.")] = 50,
    members: Members = 1000,
    seed: Seed = 1,
    carry_trend: CarryTrend = False,
    pywr: Pywr = False,
    overwrite: Overwrite = False,
    chunks: Annotated[
        int | None, Option(help="Members to make at a time for a .nc file; 32 MB by default.")
    ] = None,
) -> None:
    """Write synthetic flows. A .nc file may be larger than memory."""
    check_output(sh.records.writing.check_ensemble_path(out, pywr=pywr), overwrite, source)
    in_chunks = out.suffix.lower() == ".nc"
    if chunks is not None and not in_chunks:
        raise StochhydroError(
            f"{out}: each row of a CSV file holds every member, so --chunks cannot apply. End the "
            "name in .nc, or leave out --chunks."
        )
    size: Chunks = whole_number("chunks", chunks) if chunks is not None else "auto"
    generator = _generator(source, reading, model, seed)
    with working("Simulating"):
        ensemble = generator.simulate(
            years=years, members=members, seed=seed, chunks=size if in_chunks else None
        )
    _write_ensemble(_carried(generator, ensemble) if carry_trend else ensemble, out, pywr)
    _repeat_warnings(generator)


@app.command()
@command
def forecast(
    source: Source,
    reading: ReadOptions,
    model: ModelOptions,
    out: Annotated[Path | None, Option(help="A file for the ensemble, .nc or .csv.")] = None,
    history: Annotated[str | None, Option(help="A newer record of the gauge to continue.")] = None,
    steps: Annotated[int, Option(help="How many days, months or years ahead.")] = 12,
    members: Members = 1000,
    seed: Seed = 1,
    carry_trend: CarryTrend = False,
    pywr: Pywr = False,
    overwrite: Overwrite = False,
) -> None:
    """Print the outlook after the record's end."""
    if out is None and pywr:
        raise StochhydroError("--pywr needs a file to write. Add --out flows.csv.")
    if out is not None:
        check_output(
            sh.records.writing.check_ensemble_path(out, pywr=pywr), overwrite, source, history
        )
    if history is not None and _is_fit(source):
        generator = _generator(source, ReadOptions(), model, seed)
        past = generator.model.read(history, **reading.given())
    else:
        read = sh.models.model_class(model.model).read if model.model else sh.read
        # The period chooses the years to fit; the outlook still starts where the history ends.
        whole = replace(reading, period=None)
        past = None if history is None else read(history, **whole.given())
        generator = _generator(source, reading, model, seed)
    with working("Simulating"):
        ensemble = generator.forecast(steps=steps, members=members, seed=seed, history=past)
    ensemble = _carried(generator, ensemble) if carry_trend else ensemble
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    quantiles = ensemble.quantile(shares, "member").transpose(..., "time", "quantile")
    table = quantiles.to_series().unstack("quantile").rename(columns="{:.0%}".format)
    table = table.rename_axis(
        index=[None] * table.index.nlevels, columns=ensemble.attrs["units"] or None
    )
    typer.echo(table.to_string(float_format="{:.4g}".format))
    if out is not None:
        _write_ensemble(ensemble, out, pywr)
    _repeat_warnings(generator)


@app.command()
@command
def validate(
    flows: Annotated[Path, Argument(help="An ensemble: .nc, or a table with a column per member.")],
    record: File,
    reading: ReadOptions,
    level: Annotated[float, Option(help="The share of the members inside each range.")] = 0.98,
    plot: Annotated[Path | None, Option(help="A .png, .svg or .pdf file for the figure.")] = None,
) -> None:
    """Judge anyone's ensemble against a record. The reading options are for the record."""
    from stochhydro.cli import validation

    validation.run(flows, record, reading.given(), level, plot)


def _study(
    file: str, reading: ReadOptions, model: ModelOptions, sampling: SamplingOptions, seed: int
) -> "sh.study.Study":
    return sh.study.Study(
        source=file,
        model=model.model,
        seed=seed,
        reading=reading.given(),
        options=model.arguments(),
        precipitation=model.rain(),
        climate=model.weather(),
        sampling=sampling.given(),
    )


def _carried(fitted: "EnsembleFit", ensemble: "xr.DataArray") -> "xr.DataArray":
    if not hasattr(fitted, "carry_trend"):
        raise StochhydroError(
            f"{type(fitted.model).__name__} has no trend to carry on. Leave out --carry-trend."
        )
    carried: xr.DataArray = fitted.carry_trend(ensemble)
    return carried


def _is_fit(source: str) -> bool:
    return is_hdf5(source) or source.lower().endswith(".nc")


def _fit_of(
    source: str, reading: ReadOptions, model: ModelOptions, sampling: SamplingOptions, seed: int
) -> "sh.Fit":
    if not _is_fit(source):
        return _study(source, reading, model, sampling, seed).fit()
    if unused := reading.given() | model.given() | sampling.given():
        options = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        raise StochhydroError(
            f"{source} is a saved fit, which {options} cannot change. Leave that out, or give the "
            "record's file to fit it again."
        )
    return sh.load(source)


def _generator(source: str, reading: ReadOptions, model: ModelOptions, seed: int) -> "EnsembleFit":
    from stochhydro.models.ensembles import EnsembleFit

    fitted = _fit_of(source, reading, model, SamplingOptions(), seed)
    if not isinstance(fitted, EnsembleFit):
        raise StochhydroError(
            f"{source}: {type(fitted.model).__name__} makes no flow series. Use the report command."
        )
    return fitted


def _write_ensemble(ensemble: "xr.DataArray", out: Path, pywr: bool) -> None:
    writing = sh.records.writing
    with working("Simulating and writing" if ensemble.chunks else "Writing"):
        (writing.write_pywr if pywr else writing.write_ensemble)(ensemble, out)
    size = f"{ensemble.sizes['member']} members of {ensemble.sizes['time']}"
    sites = f" at {ensemble.sizes['site']} sites" if "site" in ensemble.dims else ""
    typer.echo(f"Wrote {size} {ensemble.attrs['step']}s{sites} to {out}")
    if pywr:
        typer.echo(f"Wrote a Pywr model that reads them to {writing.pywr_model_path(out)}")


def _say_summary(summary: dict[str, Any], out: Path) -> None:
    _say_verdict(summary["checks"])
    _say(*(answer["text"] for answer in summary["answers"].values()))
    typer.echo(f"Wrote {out / 'report.html'}")


def _repeat_warnings(fitted: "sh.Fit") -> None:
    """On stderr, so that a table that is sent to a file stays a table and they are still seen."""
    from stochhydro.models.base import APPROXIMATE

    with working("Checking the fit"):
        checks = fitted.check().to_dict("index")
    _say(*([APPROXIMATE] if fitted.approximate else []), *_failures(checks), err=True)


def _say_verdict(checks: dict[Any, Any]) -> None:
    _say(*_failures(checks) or [f"All {len(checks)} checks passed."])


def _failures(checks: dict[Any, Any]) -> list[str]:
    return [f"FAILED {name}: {row['message']}" for name, row in checks.items() if not row["passed"]]


def _say(*paragraphs: str, err: bool = False) -> None:
    for paragraph in paragraphs:
        typer.echo(textwrap.fill(paragraph, 100, subsequent_indent="  "), err=err)
