"""Choosing the frozen cores and active orbitals of a pair, from whole shells, as far as a budget allows.

The occupied valence shells come first, with the empty shells of an ion that can receive its partner's electron. Natural
orbitals follow, the most occupied first. Deep valence shells are frozen only if nothing else fits or, between neutral
fragments, if the natural orbitals that then fit hold more.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from scatter.electronic.orbitals.excited import excited_binding
from scatter.electronic.orbitals.fragment import SAME_SHELL, ActiveSpace
from scatter.electronic.orbitals.isolated import Isolated

#: Orbitals in an atom's core, from each atomic number on: the noble gas before it, and then a filled d shell.
_CORES = {1: 0, 3: 1, 11: 5, 19: 9, 31: 14, 37: 18, 49: 23}
#: A shell counts as core only if it is bound this many times more tightly than the pair's outermost electron.
_CORE_BINDING = 2.0
#: An empty shell receives an electron if it binds it by at least this fraction of what the partner does.
_RECEIVING = 0.4
#: Once a shell has not fitted, shells that hold under this fraction of its electrons are not worth their qubits.
_WORTHWHILE = 0.05
#: A binding energy counts as at least this, in Eh, since a mean field may not bind an anion's electron at all.
_LEAST_BINDING = 0.1


@dataclass(frozen=True, eq=False)
class Options:
    """What may be chosen for one fragment, or for two that share their orbitals, out of `source`.

    `cores` are the counts of frozen orbitals, the usual one first. The orbitals below `top` are occupied or receive an
    electron. With `complete`, every empty orbital is needed. No natural orbital is taken whose energy is above the
    `ceiling`.
    """

    source: Isolated
    cores: tuple[int, ...]
    top: int
    complete: bool = False
    ceiling: float = np.inf

    def least(self, core: int) -> ActiveSpace:
        return ActiveSpace(core, (len(self.source.shells) if self.complete else self.top) - core)


Spaces = tuple[ActiveSpace, ...]


def options_of(source: Isolated, partner: Isolated, most_frozen: int) -> Options:
    """The options in the orbitals of `source`, with at most `most_frozen` of them frozen."""
    energies, occupied = source.field.energies, _occupied(source)
    ends = [0, *(np.flatnonzero(np.abs(np.diff(energies)) > SAME_SHELL) + 1).tolist(), len(energies)]
    receiving = -energies >= _RECEIVING * _binding(partner)
    # A cation keeps its lowest empty shell however weakly that binds, or it could capture nothing.
    needs_room = source.species.charge > 0 and not source.species.spin
    wanted = max(occupied + needs_room, np.flatnonzero(receiving).max(initial=-1) + 1)
    top = min((end for end in ends if end >= wanted), default=ends[-1])
    nominal = sum(_CORES[max(first for first in _CORES if first <= z)] for z in source.species.nuclear_charges)
    deep = int(np.sum(-energies > _CORE_BINDING * min(_binding(source), _binding(partner))))
    possible = [end for end in ends if end <= most_frozen and end < top]
    usual = max(end for end in possible if end <= min(nominal, deep))
    return Options(source, (usual, *(end for end in possible if usual < end < occupied)), top)


def _occupied(source: Isolated) -> int:
    return max(int(np.count_nonzero(source.field.occupations)), min(source.species.electrons, 1))


def _binding(source: Isolated) -> float:
    """How tightly the outermost electron is bound, by Koopmans' theorem, in Eh; infinite if there is none."""
    if excitation := source.species.excitation:
        return excited_binding(source.species, excitation)
    return float(max(-source.field.energies[: _occupied(source)].max(initial=-np.inf), _LEAST_BINDING))


def valence_spaces(options: list[Options]) -> Spaces:
    """Return the smallest active spaces that hold the valence shells and the receiving ones."""
    return tuple(each.least(each.cores[0]) for each in options)


def reduced_spaces(options: list[Options]) -> Iterator[Spaces]:
    """Yield the valence spaces, and then smaller ones in which the deepest shells are frozen one after another."""
    spaces = list(valence_spaces(options))
    yield tuple(spaces)
    steps = [
        (each.source.field.energies[core - 1], index, core)
        for index, each in enumerate(options)
        for core in each.cores[1:]
    ]
    for _, index, core in sorted(steps):
        spaces[index] = options[index].least(max(core, spaces[index].frozen_core))
        yield tuple(spaces)


def select(options: list[Options], fits: Callable[[Spaces], bool], trade: bool) -> Spaces | None:
    """The best spaces that `fits` accepts, one for each of `options`; None if it accepts none.

    With `trade`, the deeper half of the valence shells may be given up for natural orbitals that hold more.
    """
    best: tuple[Spaces, float] | None = None
    for start in reduced_spaces(options):
        if best and not (trade and all(map(_keeps_most, options, start))):
            break
        if fits(start):
            found = _filled(options, start, fits)
            best = found if best is None or found[1] > best[1] else best
    return None if best is None else best[0]


def _keeps_most(options: Options, space: ActiveSpace) -> bool:
    """Whether over half of the occupied valence orbitals are still active."""
    frozen = space.frozen_core - options.cores[0]
    return not frozen or 2 * frozen < _occupied(options.source) - options.cores[0]


def _filled(options: list[Options], spaces: Spaces, fits: Callable[[Spaces], bool]) -> tuple[Spaces, float]:
    """Add to `spaces` the natural orbitals that fit. Also return how many electrons those orbitals hold."""
    shells = []
    for index, (each, space) in enumerate(zip(options, spaces, strict=True)):
        natural = each.source.natural(space.frozen_core, tuple(range(space.frozen_core, each.top)))
        for shell in () if each.complete else np.unique(natural.shells):
            members = np.flatnonzero(natural.shells == shell)
            if natural.energies[members].mean() < each.ceiling:
                shells.append((float(natural.occupations[members[0]]), index, tuple(members.tolist())))
    held = floor = 0.0
    taken: list[list[int]] = [[] for _ in options]
    for occupation, index, members_of_shell in sorted(shells, key=lambda shell: -round(shell[0], 12)):
        if occupation < floor:
            break
        grown = replace(spaces[index], natural_orbitals=(*taken[index], *members_of_shell))
        if fits(trial := (*spaces[:index], grown, *spaces[index + 1 :])):
            spaces, held = trial, held + occupation * len(members_of_shell)
            taken[index] += members_of_shell
        else:
            floor = floor or _WORTHWHILE * occupation
    return spaces, held
