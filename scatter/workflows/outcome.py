"""What became of the nuclei and of the electrons, as a summary's records and arrays."""

from collections import defaultdict
from typing import Any

import numpy as np

from scatter.electronic.states.pair import Channel
from scatter.electronic.states.sector import sector
from scatter.errors import ComputationError
from scatter.workflows import validity
from scatter.workflows.prepare import Collision, Reporter, stage
from scatter.workflows.trials import reference_error

_LISTED = 1e-10
_PLOTTED = 40


def _spread(collision: Collision, count: int) -> np.ndarray:
    """Times from start to end, closer together where the integrals change faster."""
    edges = collision.path.integrals.edges
    position = (np.linspace(0, 1, len(edges)) + edges / edges[-1]) / 2
    return np.interp(np.linspace(0, 1, count), position, edges)


def path_record(collision: Collision) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    trajectory, system = collision.trajectory, collision.states.system
    record: dict[str, Any] = {
        "kind": trajectory.kind,
        "duration": trajectory.duration,
        "closest_approach": trajectory.closest_approach,
        "closest_time": trajectory.closest_time,
        "deflection_deg": float(np.degrees(trajectory.deflection)),
        "energy_lost": trajectory.energy_lost,
        "energy_drift": trajectory.energy_drift,
        "momentum_drift": trajectory.momentum_drift,
        "separated": trajectory.separated,
    }
    for index, role in enumerate(("target", "projectile")):
        atoms = system.atoms(index)
        if not trajectory.rigid and atoms.stop - atoms.start > 1:
            vibration, rotation = trajectory.internal_kinetic_energies(atoms)
            spectrum, level = collision.states.spectra[index], collision.states.initial[index][0]
            first, last = (spectrum.energy(trajectory(time)[0][atoms], level) for time in (0.0, trajectory.duration))
            record[role] = {"vibrational_energy": vibration + last - first, "rotational_energy": rotation}
    times = _spread(collision, max(401, 8 * len(collision.path.errors) + 1))
    positions, velocities = trajectory(times)
    arrays = {
        "trajectory/times": times,
        "trajectory/positions": positions,
        "trajectory/velocities": velocities,
        "trajectory/distance": trajectory.distance(times),
        "trajectory/symbols": np.array([symbol for each in system.fragments for symbol in each.species.symbols]),
        "trajectory/on_projectile": np.arange(positions.shape[1]) >= trajectory.start.split,
    }
    if trajectory.potential is not None:
        kind = "Lennard-Jones potential" if trajectory.kind == "lennard-jones" else "change of ⟨H⟩"
        arrays |= _potential(kind, *trajectory.potential)
    return record, arrays


def _potential(kind: str, times: np.ndarray, values: np.ndarray) -> dict[str, np.ndarray]:
    return {"potential/kind": np.array([kind]), "potential/times": times, "potential/values": values}


def final_channels(collision: Collision, state: np.ndarray) -> dict[Channel, float]:
    motion = collision.trajectory.seen_by_electrons(collision.trajectory.duration)
    if collision.states.ambiguous(state, *motion) > 0.01:
        validity.warn(
            "In this basis, motion mixes neighbouring excited levels of an atom. Their sum holds, but its split among "
            "the labelled states does not."
        )
    return collision.states.outcome(state, *motion)


def check_norm(state: np.ndarray, error: float) -> None:
    """Refuse a state whose norm has moved by far more than the `error` that it was propagated to."""
    if not abs(np.linalg.norm(state) - 1) < max(1e-5, 10 * error):
        raise ComputationError(
            f"The exact state ended with norm {np.linalg.norm(state):.8g}, so its propagation failed. Lower "
            "simulation.integral_tolerance, or choose a smaller basis."
        )


def totals(channels: dict[Channel, float]) -> dict[str, float]:
    """The probability of each kind of channel."""
    sums: dict[str, float] = defaultdict(float)
    for channel, probability in channels.items():
        sums[channel.kind] += probability
    if sums.get("unresolved", 0.0) > 1e-3:
        validity.warn(
            "Over 0.1% of the probability ended in states of a large fragment that were not computed. It is counted "
            "as unresolved, and in no capture, loss or excitation."
        )
    return dict(sorted(sums.items()))


def exact_outcome(collision: Collision, reporter: Reporter | None) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    states, trajectory, error = (
        collision.states,
        collision.trajectory,
        reference_error(collision.recipe.simulation),
    )
    times = _spread(collision, 241 if states.sector.small else 61)
    evolved = collision.evolve(times, error, stage(reporter, "exact evolution"))
    check_norm(evolved[-1], error)
    stage(reporter, "final states")
    counts = states.electrons_on_projectile(evolved)
    if trajectory.rigid:
        # As in the frames: the incoming states up to the closest approach, and the outgoing ones after it.
        shown, motion_times = np.arange(len(times)), np.where(times < trajectory.closest_time, 0.0, times[-1])
    else:
        cheap = all(sector(each.system.layout, each.fragment.nelec).dimension <= 100 for each in states.spectra)
        shown, motion_times = np.arange(0, len(times), 3 if cheap else 60), times
    history = [states.outcome(evolved[i], *trajectory.seen_by_electrons(motion_times[i])) for i in shown]
    final = final_channels(collision, evolved[-1])
    by_kind = totals(final)
    validity.check_unbound(by_kind, floor=0.01)
    peaks: dict[Channel, float] = defaultdict(float)
    for moment in history:
        for channel, probability in moment.items():
            peaks[channel] = max(peaks[channel], 1e-3 * probability, final.get(channel, 0.0))
    plotted = sorted(peaks, key=peaks.__getitem__, reverse=True)[:_PLOTTED]
    record = {
        "initial": f"{states.initial_label(1)} + {states.initial_label(0)}",
        "electrons_on_projectile": counts[-1].tolist(),
        "totals": by_kind,
        "states": [
            {
                "projectile": channel.projectile,
                "target": channel.target,
                "channel": channel.kind,
                "probability": value,
            }
            for channel, value in sorted(final.items(), key=lambda item: -item[1])
            if value > _LISTED
        ],
        "state_error": error,
    }
    # With -iD, since that sum is what stays constant on fragments in flight.
    moving = collision.path.integrals(times)
    energies = np.array(
        [np.vdot(psi, states.sector.apply(h, psi)).real for h, psi in zip(moving, evolved, strict=True)]
    )
    return record, _potential("change of ⟨H - iD⟩", times, energies - energies[0]) | {
        "states/initial": collision.initial_state,
        "states/final": evolved[-1],
        "populations/times": times,
        "populations/electrons_on_projectile": counts,
        "populations/channel_times": times[shown],
        "populations/labels": np.array([channel.label for channel in plotted]),
        "populations/channels": np.array([[moment.get(channel, 0.0) for channel in plotted] for moment in history]),
    }
