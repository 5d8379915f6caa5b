"""Less time in Python's collector of cycles, in the processes that stochhydro itself runs."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

# Imports make a million objects that all stay, and by default each 700 start a search for garbage.
_OBJECTS = 300_000
# As many as a whole command makes.
FOR_ONE_COMMAND = 2_000_000


@contextmanager
def seldom_collected(objects: int = _OBJECTS) -> Iterator[None]:
    """Search for garbage less often meanwhile, and not at all when the process ends."""
    usual = gc.get_threshold()
    gc.set_threshold(objects, *usual[1:])
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
