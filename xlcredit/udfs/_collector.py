"""Python's garbage collector, which slows down work that makes an object for each cell."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 500_000


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Search for cyclic garbage only after very many new objects. Other garbage is still freed at once."""
    usual = gc.get_threshold()
    # A threshold of 0 means that the collector is off. A high one may be another thread's doing.
    if not 0 < usual[0] < _NEW_OBJECTS:
        yield
        return
    gc.set_threshold(_NEW_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
