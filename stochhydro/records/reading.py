"""From a file or a table to a checked record."""

import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from stochhydro._files import PathLike
from stochhydro.errors import StochhydroError, strict_options
from stochhydro.examples import locate
from stochhydro.records.building import as_asked, build
from stochhydro.records.layouts import ghcn, table_of
from stochhydro.records.options import Options, texts
from stochhydro.records.period import parse_period
from stochhydro.records.series import as_record, as_series, fill_values, own_attrs
from stochhydro.records.sources import delimited, files, workbook
from stochhydro.records.sources.frames import grid_of_frame
from stochhydro.records.sources.grid import Grid, Place, grid_of
from stochhydro.records.table import NoTableError, Table


@strict_options
def read(
    path: PathLike | pd.Series | pd.DataFrame,
    *,
    column: str | Sequence[str] | None = None,
    units: str | None = None,
    to_units: str | None = None,
    area: float | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    negative: str = "error",
    missing: str | float | Sequence[str | float] | None = None,
    encoding: str | None = None,
    period: str | None = None,
) -> Any:
    """Read a flow record: an agency's download, a text table, a workbook, or data in memory.

    Parameters
    ----------
    path : path, Series, DataFrame or DataArray
        The layout is told from the content; docs/records.md lists those that are known.
    column : str or list of str, optional
        The column to read. A list, or "*" for every gauge, gives a DataFrame.
    units : str, optional
        The unit of the result: it names the values' unit if the file does not, and otherwise
        converts from the file's.
    to_units : str, optional
        A unit to convert to, from the file's or from `units`.
    area : float, optional
        The catchment's area in km², in place of the file's.
    dayfirst : bool, optional
        Whether 01/02/2000 is 1 February, where the column does not settle it.
    decimal : {".", ","}, optional
        The decimal mark, where the column does not settle it.
    sheet : str or int, optional
        A workbook's sheet, by name or counted from 1.
    negative : {"error", "missing", "zero", "keep"}
        What becomes of negative values that are not missing-value codes.
    missing : str, float or list of them, optional
        Further cells that mark missing data.
    encoding : str, optional
        A text file's encoding, if it is guessed wrongly.
    period : str, optional
        The years to keep, such as "1975:2020" or "1997:". Both ends are included.

    Returns
    -------
    Series or DataFrame
        A row for every day, month or year, with NaN in gaps. `attrs` holds "units", "step",
        "source", "layout", "notes" and "left_out", and "station" and "area" where they are known.
        With a `period`, "period" says what was left out and how its mean differs.

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example", period="1995:2024")
    >>> len(flow), flow.attrs["units"], flow.attrs["step"]
    (360, 'm3/s', 'month')
    """
    codes = [] if missing is None else texts("missing", missing)
    options = Options(
        column=None if column is None else texts("column", column),
        units=units,
        to_units=to_units,
        area=area,
        dayfirst=dayfirst,
        decimal=decimal,
        sheet=sheet,
        negative=negative,
        missing=(codes,) if isinstance(codes, str) else tuple(codes),
        encoding=encoding,
        period=None if period is None else parse_period(period),
    )
    if isinstance(path, str | os.PathLike):
        table, facts = _table_in_file(path, options)
        return build(table, options, facts)
    if sheet is not None or encoding is not None:
        raise StochhydroError("sheet= and encoding= are for files. Leave them out here.")
    if isinstance(path, pd.DataFrame):
        return _read_frame(path, None, options)
    if getattr(path, "ndim", 1) == 2 and "time" in getattr(path, "dims", ()):
        frame = path.transpose("time", ...).to_pandas()
        frame.attrs = dict(path.attrs)
        return _read_frame(frame, None, options)
    series = as_series(path)
    is_text = series.dtype.kind == "O" or series.index.inferred_type == "string"
    if is_text or options.missing or options.column is not None:
        frame = series.to_frame("flow" if series.name is None else series.name)
        frame.attrs = own_attrs(series)
        options.column = options.column or str(frame.columns[0])
        return _read_frame(frame, None, options)
    record = as_record(series, negative=negative)
    record.attrs = {"source": "", "notes": ()} | record.attrs
    return as_asked(record, record.attrs["units"], options)


def read_frame(frame: pd.DataFrame, place: str | None) -> pd.Series:
    """The one flow in a table of several columns. Its signs are left for the caller to judge."""
    return _read_frame(frame, place, Options(negative="keep"))


def _read_frame(frame: pd.DataFrame, place: str | None, options: Options) -> Any:
    name = str(frame.attrs.get("source") or "")
    table = _table_in(grid_of_frame(frame, place or name or "the table"))
    table.delimiter = ","  # numbers held as text follow Python's convention, as in a plain CSV
    table.missing += tuple(map(str, fill_values(frame.attrs)))
    table.notes = [*frame.attrs.get("notes", ()), *table.notes]
    for column in table.columns:
        known = frame.attrs | frame.attrs.get("columns", {}).get(column.name, {})
        column.units = str(known.get("units") or column.units)
        column.station = column.station or str(known.get("station") or "")
        column.area = column.area or known.get("area")
    return build(table, options, {"source": name})


def _table_in_file(path: PathLike, options: Options) -> tuple[Table, dict[str, object]]:
    place, file = str(path), locate(path)
    raw, is_workbook = files.load(file, place)
    if is_workbook:
        sheet, table = _table_in_workbook(raw, options.sheet, place)
        return table, {"source": file.name, "sheet": sheet}
    if options.sheet is not None:
        raise StochhydroError(f"{place}: this is text, which has no sheets. Leave out sheet=.")
    text, encoding = files.decode(raw, options.encoding, place)
    del raw
    if text[:1000].lstrip().startswith(("{", "<!", "<html", "<?xml")):
        raise StochhydroError(
            f"{place}: this is a web page, XML or JSON, not a table. Download the record as CSV "
            "or tab-separated text."
        )
    if ghcn.FIXED_WIDTH.match(text):
        grid = grid_of(ghcn.unfolded(text), Place(place))
    else:
        grid = delimited.split(text, Place(place))
    del text
    return _table_in(grid), {"source": file.name, "encoding": encoding}


def _table_in(grid: Grid) -> Table:
    if len(grid) < 2:
        raise NoTableError(
            f"{grid.place}: there are no values, or only one. Give a table of dates and flows."
        )
    return table_of(grid)


def _table_in_workbook(raw: bytes, sheet: str | int | None, place: str) -> tuple[str, Table]:
    """The wanted sheet's table, or that of the only sheet with one."""
    tables, errors = {}, {}
    for name, grid in workbook.sheets(raw, sheet, place):
        try:
            tables[name] = _table_in(grid)
        except StochhydroError as error:
            errors[name] = error
    faulty = [name for name, error in errors.items() if not isinstance(error, NoTableError)]
    filled = [name for name, x in tables.items() if any(len(y.cells) > 1 for y in x.quantities)]
    candidates = filled + faulty or [*tables, *errors][:1]
    if not candidates:
        raise StochhydroError(f"{place}: every sheet is empty. Give a table of dates and flows.")
    if len(candidates) > 1:
        names = ", ".join(f'"{name}"' for name in candidates)
        raise StochhydroError(
            f"{place}: the record could be on any of the sheets {names}. "
            "Choose one with sheet= (--sheet)."
        )
    if candidates[0] in errors:
        raise errors[candidates[0]]
    return candidates[0], tables[candidates[0]]
