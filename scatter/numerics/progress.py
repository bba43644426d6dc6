"""How a long computation reports its progress."""

from collections.abc import Callable
from functools import partial

#: Told the fraction of a long stage that is done.
Progress = Callable[[float], None]
#: Told the name of a stage and the fraction of it that is done.
Reporter = Callable[[str, float], None]


def stage(reporter: Reporter | None, name: str) -> Progress | None:
    """Announce a stage, and return the function through which it reports its progress."""
    if reporter is None:
        return None
    reporter(name, 0.0)
    return partial(reporter, name)
