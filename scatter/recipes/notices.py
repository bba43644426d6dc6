"""Doubts that arise while a recipe's files are read, kept so that they reach the result's warnings."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Notices:
    """Distinct warnings, in order. Any two `Notices` compare equal, so that recipes compare by their content alone."""

    messages: list[str] = field(default_factory=list, compare=False)


_current: ContextVar[Notices | None] = ContextVar("notices", default=None)


def notice(message: str) -> None:
    """Add a message to the notices being gathered, if any are."""
    notices = _current.get()
    if notices is not None and message not in notices.messages:
        notices.messages.append(message)


@contextmanager
def gathered(earlier: Notices | None = None) -> Iterator[Notices]:
    """Collect the notices that arise within a `with` block, after any `earlier` ones."""
    notices = Notices(list(earlier.messages) if earlier else [])
    token = _current.set(notices)
    try:
        yield notices
    finally:
        _current.reset(token)
