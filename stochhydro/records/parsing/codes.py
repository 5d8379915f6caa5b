"""The words, numbers and flags that stand for no data, or for no flow."""

import numpy as np

from stochhydro._types import Booleans, Floats

_WORDS = (
    "na|n/a|n.a.|n.a|nan|null|none|<na>|missing|no data|nodata|#n/a|#na|#nv|#n/b|#n/d|n/d|nd|n.d."
    "|k.a.|ice|eqp|m|-|--|---|\u2013|\u2014|.|..|...|?|*|***"
)
MISSING_WORDS = frozenset(_WORDS.split("|"))
ZERO_WORDS = frozenset(
    ("zfl", "dry", "zeroflow", "zero flow", "no flow", "trocken", "seco", "à sec")
)
# The quality code for no data in Hydstra and WISKI, whose exports may still fill the cell.
NO_DATA_FLAG = "255"

NINES = np.array(
    [float(f"{'9' * whole}.{'9' * part}") for whole in range(3, 10) for part in range(5)]
)
# Fewer than seven nines, such as 9999, may well be a flow.
_CODES = np.r_[-NINES, [x for x in NINES if str(x).count("9") >= 7]]
_IN_32_BITS = [x for x in _CODES.astype(np.float32).tolist() if not x.is_integer()]
_BEYOND_ANY_FLOW = 1e19  # netCDF's fill values are 1e20 and 9.97e36
# Between m3/s, cfs, ML/d, acre-feet a day and l/s.
_FACTORS = np.array(
    [0.028316846592, 86.4, 2.4465755455488, 1.98347107438, 70.0456199, 28.316846592]
)


def is_missing_code(values: Floats) -> Booleans:
    """Which numbers are a usual code for no data, such as -9999, 99999.999 or 1e20."""
    size = np.abs(values)
    coded: Booleans = np.isfinite(size) & (size >= _BEYOND_ANY_FLOW)
    large = size >= NINES[0]
    coded[large] |= np.isin(values[large], [*_CODES, *_IN_32_BITS])
    return coded


def is_converted_code(values: Floats) -> Booleans:
    """Which negative numbers look like a code for no data after a change of unit."""
    flows, lowest = values[values > 0], np.nanmin(values)
    if not len(flows):
        return np.zeros(len(values), dtype=bool)
    converted = np.outer([-999, -9999, -99999, -999999], np.r_[_FACTORS, 1 / _FACTORS, 1e-3, 1e3])
    is_known = lowest < -1 and np.isclose(lowest, converted, rtol=2e-4).any()
    # Any other factor leaves one odd number, over and over.
    recurs = (values == lowest).sum() > 2 and lowest % 1 and -lowest > np.median(flows)
    coded: Booleans = (values < -5 * flows.max()) | ((values == lowest) & bool(is_known or recurs))
    return coded
