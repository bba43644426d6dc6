"""What became of the nuclei and of the electrons, as a summary's records and arrays."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from scatter.collision import validity
from scatter.collision.collision import Collision, Encounter
from scatter.collision.exact import TRANSIENT_SHARE, evolve
from scatter.collision.snapshots import snapshots
from scatter.electronic.states.channels import Channel, Kind, Process
from scatter.electronic.states.sector import sector
from scatter.errors import ComputationError
from scatter.numerics.progress import Progress, Reporter, stage
from scatter.propagation.dispatch import Evolution
from scatter.recipes.schema import Simulation
from scatter.recipes.trajectories import TRAJECTORIES
from scatter.storage.records.run import Arrays, FinalState, InternalEnergies, Outcome, PathRecord

#: The least probability of a final state that a summary lists.
_LISTED = 1e-10
#: The exact state's error is at least the first of these, where round-off sets in, and at most the second.
_REFERENCE_ERRORS = 1e-11, 1e-7
#: A probability above this is warned of if it is shared among mixed levels, or is in states that were not computed.
_AMBIGUOUS, _UNRESOLVED = 0.01, 1e-3
#: Less unbound probability than this is not worth a warning.
_LITTLE_UNBOUND = 0.01
#: How many channels' histories are stored.
_PLOTTED = 40
#: The times at which the state is kept, in a small sector and in a large one.
_MANY_TIMES, _FEW_TIMES = 241, 61
#: A molecule that changes shape is solved at every so many of them: if it has few determinants, and if not.
_FEW_DETERMINANTS, _OFTEN, _SELDOM = 100, 3, 60


def reference_error(settings: Simulation) -> float:
    """Return the error of the exact state, which must be far below that of any method that it is used to measure."""
    return float(np.clip(settings.least_error / 100, *_REFERENCE_ERRORS))


def _spread(collision: Collision, count: int) -> np.ndarray:
    """Return times from start to end, closer together where the integrals change faster."""
    edges = collision.path.integrals.edges
    position = (np.linspace(0, 1, len(edges)) + edges / edges[-1]) / 2
    return np.interp(np.linspace(0, 1, count), position, edges)


def path_record(collision: Collision) -> tuple[PathRecord, Arrays]:
    """The nuclei's motion, and the potential that drove it if there was one."""
    trajectory, system = collision.trajectory, collision.states.system
    record: PathRecord = {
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
    if target := _internal_energies(collision, 0):
        record["target"] = target
    if projectile := _internal_energies(collision, 1):
        record["projectile"] = projectile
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
        arrays |= _potential(TRAJECTORIES[trajectory.kind].potential, *trajectory.potential)
    return record, arrays


def _internal_energies(collision: Collision, index: int) -> InternalEnergies | None:
    """Return the vibrational and rotational energy that a molecule gained. An atom or a rigid molecule has none."""
    trajectory, atoms = collision.trajectory, collision.states.system.atoms(index)
    if trajectory.rigid or atoms.stop - atoms.start == 1:
        return None
    vibration, rotation = trajectory.internal_kinetic_energies(atoms)
    spectrum, level = collision.states.spectra[index], collision.states.initial[index][0]
    first, last = (
        spectrum.energy(trajectory.seen_by_fragments(time)[0][atoms], level) for time in (0.0, trajectory.duration)
    )
    return {"vibrational_energy": vibration + last - first, "rotational_energy": rotation}


def _potential(kind: str, times: np.ndarray, values: np.ndarray) -> Arrays:
    return {"potential/kind": np.array([kind]), "potential/times": times, "potential/values": values}


def final_channels(collision: Encounter, state: np.ndarray) -> dict[Channel, float]:
    """The probability of each channel in a `state` at the path's end."""
    motion = collision.trajectory.seen_by_fragments(collision.trajectory.duration)
    if collision.states.ambiguous(state, *motion) > _AMBIGUOUS:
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


def totals(channels: Mapping[Channel, float]) -> dict[Kind, float]:
    """The probability of each kind of channel."""
    sums: dict[Kind, float] = defaultdict(float)
    for channel, probability in channels.items():
        sums[channel.kind] += probability
    if sums.get(Kind(Process.UNRESOLVED), 0.0) > _UNRESOLVED:
        validity.warn(
            "Over 0.1% of the probability ended in states of a large fragment that were not computed. It is counted "
            "as unresolved, and in no capture, loss or excitation."
        )
    return dict(sorted(sums.items()))


def check_unbound(by_kind: Mapping[Kind, float], floor: float) -> None:
    """Warn if probabilities or cross sections are mostly unbound. Values below `floor` do not matter."""
    transfer = sum(value for kind, value in by_kind.items() if kind.process.transfers)
    if by_kind.get(Kind(Process.UNBOUND), 0.0) > max(transfer, floor):
        validity.warn(
            "More ends in states that this basis does not bind than in charge transfer. They stand for ionisation and "
            "for any bound levels that the basis lacks, so a more diffuse basis may change every channel."
        )


def tolerant_evolution(collision: Collision, times: np.ndarray, error: float, progress: Progress | None) -> Evolution:
    """Evolve exactly to within `error`, less a slow collision's switch-on transient if that is too long to follow."""
    tolerated, speed = TRANSIENT_SHARE * collision.recipe.simulation.least_error, collision.trajectory.start.speed
    start = collision.initial_state
    evolution = evolve(collision.states, speed, collision.path.integrals, start, times, error, tolerated, progress)
    if evolution.error > 2 * max(tolerated, error):
        validity.warn(
            f"The exact state is good to {evolution.error:.1g} only. A small, fast oscillation was left out, which "
            "the partner's field starts when it is switched on, or a near level adds. Raise --separation, or give "
            "fewer --qubits so that it can be followed."
        )
    return evolution


def exact_outcome(collision: Collision, reporter: Reporter | None) -> tuple[Outcome, Arrays]:
    """Evolve the electrons exactly: how they end, and their populations and energy on the way."""
    states, error = collision.states, reference_error(collision.recipe.simulation)
    times = _spread(collision, _MANY_TIMES if states.sector.small else _FEW_TIMES)
    evolution = tolerant_evolution(collision, times, error, stage(reporter, "exact evolution"))
    evolved, error = evolution.states, evolution.error
    check_norm(evolved[-1], error)
    stage(reporter, "final states")
    counts, final = states.electrons_on_projectile(evolved), final_channels(collision, evolved[-1])
    by_kind = totals(final)
    check_unbound(by_kind, floor=_LITTLE_UNBOUND)
    record: Outcome = {
        "initial": f"{states.initial_label(1)} + {states.initial_label(0)}",
        "electrons_on_projectile": counts[-1].tolist(),
        "totals": {str(kind): probability for kind, probability in by_kind.items()},
        "states": [
            FinalState(projectile=each.projectile, target=each.target, channel=str(each.kind), probability=probability)
            for each, probability in sorted(final.items(), key=lambda item: -item[1])
            if probability > _LISTED
        ],
        "state_error": error,
    }
    arrays = {
        "states/initial": collision.initial_state,
        "states/final": evolved[-1],
        "populations/times": times,
        "populations/electrons_on_projectile": counts,
    }
    arrays |= snapshots(collision, times, evolved)
    return record, arrays | _energy_change(collision, times, evolved) | _history(collision, times, evolved, final)


def _energy_change(collision: Collision, times: np.ndarray, evolved: np.ndarray) -> Arrays:
    """Return the change of ⟨H - iD⟩, which is the energy that stays constant on a fragment in uniform motion."""
    apply, integrals = collision.states.sector.apply, collision.path.integrals
    energies = np.array(
        [np.vdot(state, apply(integrals(time), state)).real for time, state in zip(times, evolved, strict=True)]
    )
    return _potential("change of ⟨H - iD⟩", times, energies - energies[0])


def _history(collision: Collision, times: np.ndarray, evolved: np.ndarray, final: Mapping[Channel, float]) -> Arrays:
    """The main channels' populations along the path."""
    states, trajectory = collision.states, collision.trajectory
    if trajectory.rigid:
        # As in the frames: the incoming states up to the closest approach, and the outgoing ones after it.
        shown, motion_times = np.arange(len(times)), np.where(times < trajectory.closest_time, 0.0, times[-1])
    else:
        # A molecule that changes its shape has new states to solve for at each time.
        cheap = all(
            sector(each.system.layout, each.fragment.nelec).dimension <= _FEW_DETERMINANTS for each in states.spectra
        )
        shown, motion_times = np.arange(0, len(times), _OFTEN if cheap else _SELDOM), times
    history = [states.outcome(evolved[i], *trajectory.seen_by_fragments(motion_times[i])) for i in shown]
    # Those that matter at the end, then those that are only passed through.
    importance: dict[Channel, float] = defaultdict(float)
    for moment in history:
        for channel, probability in moment.items():
            importance[channel] = max(importance[channel], 1e-3 * probability, final.get(channel, 0.0))
    plotted = sorted(importance, key=importance.__getitem__, reverse=True)[:_PLOTTED]
    return {
        "populations/channel_times": times[shown],
        "populations/labels": np.array([channel.label for channel in plotted]),
        "populations/channels": np.array([[moment.get(channel, 0.0) for channel in plotted] for moment in history]),
    }
