"""How far the cross sections of the last basis in a convergence series may be off, from their changes along it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import hypot, isclose

from scatter.electronic.states.channels import FinalChannel, Kind, Process
from scatter.jobs.sweep.integral import CrossSections, Integrated
from scatter.recipes.readers.shells import LETTERS

#: Two bases may agree by chance, so this share of the change before theirs is the least error. It is twice as much if
#: they hold the same shells, since then they share the error of those that they lack.
_EARLIER_SHARE = 1 / 3
#: A final state and a subshell whose cross sections agree this closely are one quantity under two names.
_SAME = 1e-6
_CONTINUUM = FinalChannel(Kind(Process.UNBOUND)), FinalChannel(Kind(Process.IONISATION))


def basis_errors(history: Sequence[CrossSections], by_l: bool) -> dict[FinalChannel, float]:
    """Return each cross section's last change, or a share of the one before if that is more.

    One basis alone has no error. A state that a basis is the first to hold has its whole cross section as its error.
    A total's parts are its shells or, `by_l`, its subshells, which a basis without translation factors mixes.
    """
    if len(history) < 2:
        return {}
    highest = [_highest_shell(each) for each in history]
    share, errors = _EARLIER_SHARE * (2 if highest[-1] == highest[-2] else 1), {}
    for channel in history[-1]:
        # A smaller continuum is not yet named ionisation.
        names = _CONTINUUM if channel in _CONTINUUM else (channel,)
        *earlier, before, last = (sum(each.get(name, Integrated()).value for name in names) for each in history[-3:])
        errors[channel] = max([abs(last - before), *(share * abs(before - each) for each in earlier if each)])
    least = list(_changes_of_parts(history[-2], history[-1], by_l))
    if highest[0] == highest[-1]:
        least += _shares_of_shell(history[-1], highest[-1])
    for total, error in least:
        errors[total] = max(errors.get(total, 0.0), error)
    return errors | {state: errors[subshell] for state, subshell in _states_as_subshells(history[-1])}


def changes(history: Sequence[Mapping[str, Integrated]]) -> dict[str, float]:
    """Return each named integral's last change along a series, or a share of the one before if that is more."""
    errors = {}
    for name in history[-1]:
        *earlier, before, last = (each.get(name, Integrated()).value for each in history[-3:])
        errors[name] = max([abs(last - before), *(_EARLIER_SHARE * abs(before - each) for each in earlier if each)])
    return errors


def _states_as_subshells(last: CrossSections) -> Iterator[tuple[FinalChannel, FinalChannel]]:
    """Yield each final state that is also listed by n and l. Those stay, while its label changes with the basis."""
    subshells = sorted((each for each in last if each.subshell), key=str)
    for state in (each for each in last if each.states):
        for subshell in subshells:
            if subshell.kind == state.kind and isclose(last[subshell].value, last[state].value, rel_tol=_SAME):
                yield state, subshell


def _highest_shell(sections: CrossSections) -> int:
    """Return the highest n that receives electrons in all its l, or 0 if no transfer is resolved into shells."""
    places = (channel.subshell for channel in sections if channel.kind.process.transfers)
    return max((each.n for each in places if each and each.n and each.l == min(each.n, len(LETTERS)) - 1), default=0)


def _changes_of_parts(before: CrossSections, last: CrossSections, by_l: bool) -> Iterator[tuple[FinalChannel, float]]:
    """Yield each total, with the root sum of squares of its parts' changes, which may cancel by chance."""
    parts: dict[tuple[Kind, str], list[float]] = defaultdict(list)
    for channel in last:
        if (place := channel.subshell) and place.n and (place.l is not None) == by_l and channel in before:
            parts[channel.kind, place.fragment].append(last[channel].value - before[channel].value)
    return ((FinalChannel(kind), hypot(*changes)) for (kind, _), changes in parts.items())


def _shares_of_shell(last: CrossSections, n: int) -> Iterator[tuple[FinalChannel, float]]:
    """Count shell `n` as an earlier change, for a series that has added no shell and so has not measured the rest."""
    for channel, section in last.items():
        if (place := channel.subshell) and (place.n, place.l) == (n, None) and channel.kind.process.transfers:
            yield FinalChannel(channel.kind), _EARLIER_SHARE * section.value
