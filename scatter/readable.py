"""Sizes as a person would say them, for messages."""

from decimal import ROUND_CEILING, Context

_TIME_UNITS = {"years": 3.156e7, "days": 86_400.0, "hours": 3600.0, "minutes": 60.0}
_MEMORY_UNITS = {"PB": 1e15, "TB": 1e12, "GB": 1e9}


def count(value: float) -> str:
    """Write a count as `44,100`, or as `2.5e14` from a billion on."""
    if value < 1e9:
        return f"{value:,.0f}"
    digits, _, power = f"{value:.1e}".partition("e")
    return f"{digits}e{int(power)}" if power else "countless"


def rough(value: float) -> str:
    """Write a number to two digits: `0.59`, `770`."""
    return f"{value:.2g}" if value < 10 else count(float(f"{value:.2g}"))


def upper_bound(value: float) -> str:
    """Write a bound to two digits. It is rounded up, so that it still holds."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal(str(value))):g}"


def duration(seconds: float) -> str:
    """Write a duration in the largest unit of which there are two: `40 s`, `3.5 minutes`."""
    unit = next((name for name, size in _TIME_UNITS.items() if seconds >= 2 * size), "s")
    return f"{rough(seconds / _TIME_UNITS.get(unit, 1.0))} {unit}"


def memory(size: float) -> str:
    """Write a number of bytes: `450 MB`, `1.2 GB`."""
    unit = next((name for name, each in _MEMORY_UNITS.items() if size >= each), "MB")
    return f"{rough(size / _MEMORY_UNITS.get(unit, 1e6))} {unit}"
