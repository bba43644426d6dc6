"""Python's garbage collector, in the processes that are scatter's own. A program that imports scatter keeps its own."""

import atexit
import gc

#: The new objects between two collections. With Python's default of 700, the libraries' objects are walked through
#: again and again while they are imported.
_YOUNG_OBJECTS = 20_000


def collect_seldom() -> None:
    """Collect less often, and not at all at the end. That saves a quarter of a small run's time."""
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)
