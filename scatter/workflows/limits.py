"""Refusals of jobs that would not fit, made before any long work."""

import os
from contextlib import suppress
from pathlib import Path

from scatter.electronic.integrals.layout import Layout
from scatter.electronic.states.pair import PairStates
from scatter.encoding.jordan_wigner import MAX_STATE_QUBITS
from scatter.errors import InputError
from scatter.recipes.recipe import Recipe

MAX_QUBITS = {True: 100, False: 300}
MAX_HOURS = 24
# Runge-Kutta stages, PySCF's work arrays and the states kept along the way.
_STORED_STATES = 90
_SHRINK = "Choose an active space (frozen_core, active_orbitals) or a smaller basis"


def memory() -> int:
    """Bytes of memory: the machine's, or a container's or batch job's limit if that is less."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def _check_memory(needed: float, what: str, remedy: str) -> None:
    if needed > 0.8 * memory():
        raise InputError(
            f"{what} would take about {needed / 1e9:,.0f} GB, and this machine has {memory() / 1e9:.0f} GB. {remedy}."
        )


def check_qubits(layout: Layout) -> None:
    if layout.qubits > MAX_QUBITS[layout.two_body]:
        raise InputError(
            f"This pair has {layout.qubits} qubits, and the limit is {MAX_QUBITS[layout.two_body]}. {_SHRINK}."
        )
    # About six strings an integral survive a plane of symmetry, at some 300 nodes.
    _check_memory(layout.size * 8 * 300 * 8, f"The Pauli coefficients of {layout.qubits} qubits", _SHRINK)


def check_job(recipe: Recipe, states: PairStates) -> None:
    """Refuse a recipe whose wavefunction does not fit in memory, or would take days to evolve."""
    methods, sector = recipe.simulation.methods, states.sector
    if not methods and recipe.collision.trajectory != "ehrenfest":
        return
    remedy = f"{_SHRINK}, or use --methods none for norms and costs alone"
    if recipe.collision.trajectory == "ehrenfest":
        remedy += " on a trajectory other than ehrenfest"
    _check_memory(16 * _STORED_STATES * sector.dimension, f"Evolving {sector.dimension:,} determinants", remedy)
    if not sector.small:
        duration = recipe.collision.duration or 2 * recipe.collision.separation / recipe.speed
        # Some 40 applications of H an atomic unit of time, at the speed of a matrix product.
        hours = 40 * duration * (3e-4 + sector.dimension * sector.layout.npair**2 * 2e-10) / 3600
        if hours > MAX_HOURS:
            raise InputError(
                f"Evolving {sector.dimension:,} determinants for {duration:,.0f} a.u. would take about {hours:,.0f} "
                f"hours, and the limit is {MAX_HOURS}. {remedy}."
            )
    if set(methods) - {"exact"}:
        qubits = sector.layout.qubits
        if qubits > MAX_STATE_QUBITS:
            raise InputError(
                f"Quantum algorithms are emulated on at most {MAX_STATE_QUBITS} qubits, and this pair has {qubits}. "
                f"{_SHRINK}, or use --methods exact or --methods none."
            )
        shots = recipe.simulation.shots
        _check_memory(16 * 2**qubits * (shots + 8), f"{shots:,} shots on {qubits} qubits", "Lower --shots")
