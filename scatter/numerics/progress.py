"""How a long computation tells of its progress."""

from collections.abc import Callable

#: Told the fraction of a long stage that is done.
Progress = Callable[[float], None]
