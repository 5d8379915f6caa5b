"""What the validate command prints and draws."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import stochhydro as sh
from stochhydro._files import check_writable, replacing
from stochhydro.errors import StochhydroError
from stochhydro.records.ensembles import as_ensemble


def run(
    flows: Path, record: str, reading: Mapping[str, Any], level: float, plot: Path | None
) -> None:
    """Print the table and the verdict, and write the figure to `plot`."""
    if plot is not None and check_writable(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise StochhydroError(f"{plot}: the name does not tell the format. End it in .png.")
    ensemble = as_ensemble(flows)
    several = {"column": "*"} if "site" in ensemble.dims else {}
    table = sh.checks.validate(ensemble, sh.read(record, **{**several, **reading}), level=level)
    typer.echo(table.to_string(float_format="{:.4g}".format))
    failed, members = table[~table["passed"]], table.attrs["members"]
    ranges = f"the range of {100 * level:g}% of {members:,} synthetic series"
    if len(failed):
        groups = ", ".join(failed["group"].unique())
        typer.echo(f"FAILED: {len(failed)} of {len(table)} lie outside {ranges} ({groups}).")
    else:
        typer.echo(f"All {len(table)} statistics of the record lie in {ranges}.")
    if plot is not None:
        _draw(table, plot)
        typer.echo(f"Wrote {plot}")


def _draw(table: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, min(1.2 + 0.21 * len(table), 300)), dpi=130, layout="constrained")
    sh.plot.validation(table, ax=figure.subplots())
    with replacing(path) as (draft,):
        figure.savefig(draft, format=path.suffix[1:].lower())
