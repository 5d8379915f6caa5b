"""Small real records. `example` or `example:NAME` stands for one wherever a file is asked for."""

from pathlib import Path

from stochhydro._files import PathLike
from stochhydro.errors import one_of

_FLAT_BROOK = (
    "Flat Brook near Flatbrookville, New Jersey (gauge 01440000), {}. U.S. Geological Survey, "
    "public domain; from the copy of its daily values in the SynHydro package."
)

CREDITS = {
    "flat_brook": _FLAT_BROOK.format("monthly means of 1945-2024"),
    "flat_brook_daily": _FLAT_BROOK.format("daily means of 1995-2024"),
    "nile": (
        "The Nile at Aswan, annual volumes of 1871-1970, as analysed by G. W. Cobb (1978), "
        "Biometrika 65, 243-251. Public domain; from the statsmodels package."
    ),
}


def is_example(source: PathLike) -> bool:
    """Whether `source` names an embedded record. Write ./example for a file of that name."""
    return isinstance(source, str) and source.partition(":")[0] == "example"


def locate(source: PathLike) -> Path:
    """The file that `source` stands for."""
    if not is_example(source):
        return Path(source)
    name = one_of("example", str(source).partition(":")[2] or "flat_brook", CREDITS)
    return Path(__file__).with_name(f"{name}.csv")
