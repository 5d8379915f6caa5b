"""Small real records. `example` or `example:NAME` stands for one wherever a file is asked for."""

from pathlib import Path
from typing import TYPE_CHECKING

from stochhydro._files import PathLike
from stochhydro.errors import StochhydroError, one_of

if TYPE_CHECKING:
    import pandas as pd

_FLAT_BROOK = (
    "Flat Brook near Flatbrookville, New Jersey (gauge 01440000), {}. U.S. Geological Survey, "
    "public domain; from the copy of its daily values in the SynHydro package."
)

CREDITS = {
    "flat_brook": _FLAT_BROOK.format("monthly means of 1945-2024"),
    "flat_brook_daily": _FLAT_BROOK.format("daily means of 1995-2024"),
    "delaware": (
        "The Delaware at Port Jervis (gauge 01434000) and at Trenton (01463500), and Flat Brook "
        "(01440000), which joins it between them: monthly means of 1985-2024. U.S. Geological "
        "Survey, public domain; from the copy of their daily values in the SynHydro package."
    ),
    "catchment": (
        "The Merced River at Pohono Bridge, California (gauge 11266500), with its weather: months "
        "of 1981-2012. Flow from the U.S. Geological Survey, by way of CAMELS (Newman and others, "
        "2015); precipitation and temperature from ECMWF's ERA5-Land reanalysis, by way of Caravan "
        "(Kratzert and others, 2023). CC BY 4.0; reduced to months from the copy in "
        "stsfk/generative_hydro_app, which does not state its dates: they are counted from 1981."
    ),
    "nile": (
        "The Nile at Aswan, annual volumes of 1871-1970, as analysed by G. W. Cobb (1978), "
        "Biometrika 65, 243-251. Public domain; from the statsmodels package."
    ),
}
# Tables from the papers, which are not flow records.
TABLES = {
    "kaitera": (
        "Finnish springs of 1934-37: Table 1 of P. Kaitera (1939), On the influence of drainage "
        "basin on discharge maximum in springtime. Model-transcribed from OCR text."
    ),
    "nagara": (
        "Six recessions of the Nagara at Tsurugi and Kamita, in m3/s and days: Table 3 of "
        "F. Takagi (1970), A study on the behaviour of basin water by means of the variational "
        "technique. Model-transcribed from OCR text."
    ),
}


def is_example(source: PathLike) -> bool:
    """Whether `source` names an embedded record. Write ./example for a file of that name."""
    return isinstance(source, str) and source.partition(":")[0] == "example"


def locate(source: PathLike) -> Path:
    """The file that `source` stands for."""
    if not is_example(source):
        return Path(source)
    name = str(source).partition(":")[2] or "flat_brook"
    if name in TABLES:
        raise StochhydroError(
            f'{source} is a table from a paper, not a flow record. Open it with examples.table("'
            f'{name}"){", or add --model spring_flood" * (name == "kaitera")}.'
        )
    return Path(__file__).with_name(f"{one_of('example', name, CREDITS)}.csv")


def table(name: str) -> "pd.DataFrame":
    """One of `TABLES`, indexed by its first column."""
    import pandas as pd  # late, as the command imports this module

    frame = pd.read_csv(
        Path(__file__).with_name(f"{one_of('table', name, TABLES)}.csv"), index_col=0
    )
    frame.attrs["source"] = f"example:{name}"
    return frame
