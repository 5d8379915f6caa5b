"""A fit as one netCDF file; docs/saved-fits.md describes the format."""

import json
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import xarray as xr

from stochhydro import __version__
from stochhydro._files import PathLike, replacing
from stochhydro._hdf5 import write_groups
from stochhydro.errors import StochhydroError
from stochhydro.inference.settings import Sampling
from stochhydro.models import MODELS, model_class, model_name
from stochhydro.models.base import Fit
from stochhydro.models.thinning import check_sizes, draws_left

FORMAT_VERSION = 2
_REFIT = "Restore it from a copy, or fit the record again."


def save(fit: Fit, groups: Mapping[str, xr.Dataset], path: PathLike) -> None:
    """Write `fit`, whose data are `groups`, under a temporary name and rename it."""
    header = {
        "format_version": FORMAT_VERSION,
        "stochhydro_version": __version__,
        "model": model_name(fit.model),
        "options": json.dumps(fit.model.options()),
        "sampling": json.dumps(fit.sampling.stored()),
        "notes": json.dumps(fit.notes),
        "sizes": json.dumps({name: dict(group.sizes) for name, group in groups.items()}),
    }
    # The checksum turns a damaged number into an error on reading.
    encoding = {
        name: {
            key: {"fletcher32": True}
            for key, variable in group.variables.items()
            if variable.ndim and variable.size and variable.dtype.kind not in "OU"
        }
        for name, group in groups.items()
    }
    with replacing(path) as (draft,):
        write_groups(draft, {"/": xr.Dataset(attrs=header), **groups}, encoding)


def load(path: PathLike) -> Fit:
    """Open a fit of any model that `fit.save` wrote.

    Parameters
    ----------
    path : path
        A file that `fit.save` or a command wrote.

    Returns
    -------
    Fit
        Of the model that was saved.

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> fit = sh.PRModel().fit(flow, seed=1)
    >>> fit.save("fit.nc")
    >>> sh.load("fit.nc").model == fit.model
    True
    """
    if not Path(path).is_file():
        raise StochhydroError(f"{path}: there is no such file. Check its name.")
    try:
        with xr.open_dataset(path, engine="h5netcdf", decode_times=False) as root:
            header = dict(root.attrs)
        _check_header(header, path)
        seconds = xr.coders.CFDatetimeCoder(time_unit="s")
        with xr.open_datatree(path, engine="h5netcdf", decode_times=seconds) as tree:
            groups = {name: node.to_dataset().load().drop_encoding() for name, node in tree.items()}
    except StochhydroError:
        raise
    except Exception as error:  # HDF5 and xarray raise nearly anything for a damaged file
        raise StochhydroError(
            f"{path}: the file is damaged, or is not a saved fit ({error}). {_REFIT}"
        ) from error
    try:
        return _restore(header, groups)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise StochhydroError(f"{path}: the saved fit is damaged ({cause}). {_REFIT}") from error


def _check_header(header: Mapping[Any, Any], path: PathLike) -> None:
    version, model = header.get("format_version"), header.get("model")
    if not isinstance(version, Integral) or int(version) < 1:
        raise StochhydroError(
            f"{path}: this netCDF file has no valid format_version, so it is not a saved fit. "
            "Give a file that fit.save() or the fit command wrote."
        )
    if int(version) > FORMAT_VERSION or (model is not None and model not in MODELS):
        raise StochhydroError(
            f"{path}: a newer stochhydro ({header.get('stochhydro_version')}) wrote this fit, "
            f"of the model {model} in format {version}. This one ({__version__}) reads "
            f"{', '.join(MODELS)} up to format {FORMAT_VERSION}. Upgrade stochhydro."
        )


def _restore(header: Mapping[Any, Any], groups: Mapping[str, xr.Dataset]) -> Fit:
    model = model_class(header["model"]).from_options(json.loads(header["options"]))
    fit_class = model.fit_class()
    for group, names in {"sample_stats": ("diverging",), **fit_class.required}.items():
        for name in names:
            if name not in groups[group]:
                raise KeyError(f"{group}/{name}")
    check_sizes(groups, json.loads(header.get("sizes", "{}")))
    sampling, notes = draws_left(groups, Sampling(**json.loads(header["sampling"])))
    return fit_class(model, sampling, (*json.loads(header["notes"]), *notes), groups)
