"""The cross sections of the processes that experiments count, from correlated or from independent electrons."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from scatter.collision.collision import Encounter
from scatter.electronic.states.channels import Process
from scatter.electronic.states.processes import CAPTURES, EJECTIONS, Ending, processes
from scatter.jobs.sweep.cross_sections import row
from scatter.jobs.sweep.points import PROCESSES
from scatter.jobs.sweep.quality import basis_grades, model_grades, published_grades
from scatter.jobs.sweep.results import EnergyResult
from scatter.recipes.units import convert

#: A process with less than this, in bohr², has no row.
_NEGLIGIBLE = 1e-10


def measure(encounter: Encounter, state: np.ndarray) -> dict[str, float]:
    """Count the processes in a final `state` of correlated electrons. A fragment that is not bound loses one."""
    states, endings = encounter.states, defaultdict[Ending, float](float)
    motion = encounter.trajectory.seen_by_fragments(encounter.trajectory.duration)
    for division, amplitudes in states.amplitudes(state, *motion):
        shares = states.shared_out(division, np.abs(amplitudes) ** 2)
        # Where pseudostates are divided, all their continuum is in one further row or column.
        target, projectile = (
            np.arange(size) == size - 1 if size > len(levels) else np.array([not each.bound for each in levels])
            for size, levels in zip(
                shares.shape, (s.levels(n) for s, n in zip(states.spectra, division, strict=True)), strict=True
            )
        )
        moved = sum(division[1]) - sum(states.system.fragments[1].nelec)
        for lost, stripped in product((0, 1), repeat=2):
            # A transferred electron that is not bound counts as ejected from the fragment that it left.
            undone = stripped * (moved > 0) - lost * (moved < 0)
            ending = Ending(moved - undone, lost + undone, stripped - undone)
            endings[ending] += float(shares[target == lost][:, projectile == stripped].sum())
    return processes(endings, states.has_continuum)


def rows(energy: EnergyResult) -> Iterator[dict[str, object]]:
    found = energy.integrate(lambda result: result.measured[PROCESSES])
    errors = energy.measured_basis_errors(PROCESSES)
    other = (
        energy.compared.mean(lambda each: each.of(lambda result: result.measured[PROCESSES])) if energy.compared else {}
    )
    for name in (each for each in CAPTURES + EJECTIONS if each in found and found[each].value > _NEGLIGIBLE):
        process = Process.CAPTURE if name in CAPTURES else Process.IONISATION
        single = found["single_capture"].value if "single_capture" in found else 0.0
        is_multiple = name == "double_capture" or (name == "net_capture" and single < found[name].value / 2)
        grades = [*model_grades(energy, process, 1 + is_multiple), *basis_grades(energy)]
        grades += published_grades(energy, name, convert(found[name].value, "cm2"))
        difference = abs(other[name].value - found[name].value) if name in other else 0.0
        yield row(name, found[name], errors.get(name), grades, difference)
