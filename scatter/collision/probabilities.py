"""The probabilities of a collision's channels, in any state of its qubits."""

from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from scatter.electronic.states.channels import Kind
from scatter.electronic.states.pair import PairStates
from scatter.encoding.jordan_wigner import determinant_places
from scatter.methods.checks import check_states
from scatter.trajectories.trajectory import Trajectory

#: The name of the probability on basis states that have the wrong number of electrons of either spin.
UNPHYSICAL = "unphysical"
# Less probability than this outside the electrons' sector is round-off.
_ROUND_OFF = 1e-12


def channel_probabilities(states: PairStates, trajectory: Trajectory, state: ArrayLike) -> dict[str, float]:
    """Project a final `state` of the qubits, or one row for each shot, on the moving fragments' states."""
    places, signs = determinant_places(states.sector)
    shots = signs * check_states(state, 2**states.sector.layout.qubits)[:, places]
    motion = trajectory.seen_by_fragments(trajectory.duration)
    totals: dict[Kind, float] = defaultdict(float)
    for shot in shots:
        for channel, probability in states.outcome(shot, *motion).items():
            totals[channel.kind] += probability / len(shots)
    found = {str(kind): probability for kind, probability in sorted(totals.items())}
    outside = 1 - float(np.linalg.norm(shots)) ** 2 / len(shots)
    return found | ({UNPHYSICAL: outside} if outside > _ROUND_OFF else {})
