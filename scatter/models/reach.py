"""The limits of size beyond which a collision cannot be computed."""

from scatter import readable
from scatter.collision.model import SHRINK
from scatter.electronic.integrals.layout import Layout
from scatter.emulation.interaction_picture import MAX_STATES
from scatter.emulation.registers import MAX_REGISTER_QUBITS
from scatter.encoding.jordan_wigner import MAX_STATE_QUBITS
from scatter.methods.catalogue import METHODS
from scatter.models.budgets import REACH, REACH_BYTES, SECOND
from scatter.models.workload import ALGORITHMS, Workload

#: For norms and costs. One electron has no two-electron integrals, and takes one qubit for each orbital.
MAX_QUBITS, MAX_ONE_ELECTRON_QUBITS = 200, 300


def most_qubits(layout: Layout) -> int:
    return MAX_QUBITS if layout.two_body else MAX_ONE_ELECTRON_QUBITS


def emulation_obstacle(workload: Workload) -> str | None:
    """Say why the recipe's quantum algorithms cannot be emulated at this size, if they cannot."""
    layout, framed = workload.system.layout, workload.recipe.simulation.frame in ("interaction", "coulomb")
    register = max(fragment.norb for fragment in workload.system.fragments) * layout.qubits // layout.norb
    for method in (METHODS[name] for name in workload.algorithms):
        if layout.qubits > MAX_STATE_QUBITS:
            limit = f"at most {MAX_STATE_QUBITS} qubits, and this pair has {layout.qubits}"
        elif method.circuit and framed and register > MAX_REGISTER_QUBITS:
            limit = f"at most {MAX_REGISTER_QUBITS} qubits a fragment in this frame, and one has {register}"
        elif method.dense and workload.reachable > MAX_STATES:
            limit = f"at most {MAX_STATES:,} determinants, and this pair reaches {readable.count(workload.reachable)}"
        else:
            continue
        return f"{method.name} is emulated on {limit}. {SHRINK}, or use --methods exact or --methods none."
    return None


def obstacle(workload: Workload, usable_bytes: float = REACH_BYTES) -> str | None:
    """Say why one collision cannot be computed in that much memory, with the remedy, or return None if it can."""
    qubits, limit = workload.qubits, most_qubits(workload.system.layout)
    if qubits > limit:
        return f"This pair has {qubits} qubits, and the limit is {limit}. {SHRINK}."
    if found := emulation_obstacle(workload):
        return found
    work = workload.run()
    job, remedy = f"The norms and costs of {qubits} qubits", SHRINK
    if workload.evolves:
        job = f"Evolving {readable.count(workload.size.determinants)} determinants on {qubits} qubits"
        remedy += "; lower --shots" * bool(workload.algorithms) + "; or use --methods none for norms and costs alone"
        kind = workload.recipe.collision.kind
        remedy += f" on a trajectory other than {kind.name}" * kind.follows_electrons
    if work.bytes > usable_bytes:
        needed, there = readable.memory(work.bytes), readable.memory(usable_bytes)
        return f"{job} would take about {needed}, and this machine allows {there}. {remedy}."
    # The algorithms' own work is checked once their Hamiltonian is known.
    if (charge := work.charge - work.stages.get(ALGORITHMS, 0.0)) > REACH:
        needed, hours = readable.duration(charge / SECOND), REACH / SECOND / 3600
        return f"{job} would take about {needed}, and the limit is {hours:g} hours. {remedy}."
    return None
