"""The chemistry stages against the tools that a user would otherwise join together. All on one thread."""

import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import openfermion
import qutip
from pyscf import ao2mo

import scatter
from benchmarks.plain import ProtonOnHydrogen, contraction_loop
from benchmarks.timing import best, row, threads
from scatter.collision.collision import collide, trajectory_of
from scatter.collision.outcome import totals
from scatter.collision.partners import partners
from scatter.electronic.integrals.primitives import ScreenedCharge
from scatter.electronic.orbitals.screening import screening
from scatter.electronic.states.channels import Kind, Process
from scatter.encoding import jordan_wigner
from scatter.independent.atoms import Atom, Parity
from scatter.independent.donor import Donor
from scatter.independent.evolution import Line, evolve
from scatter.independent.overlaps import Overlaps
from scatter.independent.rule import Rule
from scatter.jobs.sweep import point_task as point
from scatter.recipes.species import load_species
from scatter.recipes.units import speed_from_energy
from scatter.trajectories.ehrenfest import diatomic
from tests.independent import plain as plain_twins

SWEEP = {"sweep.energies": "0.25, 0.5, 1, 2, 3, 5, 10 keV/u", "simulation.methods": "exact"}
NEON = {
    "projectile": {"species": "H+", "basis": "6-311g"},
    "target": {"species": "Ne", "basis": "6-31g", "frozen_core": 1},
    "collision": {"energy": "10 keV/u", "impact_parameter": "2 bohr", "separation": "10 bohr"},
    "simulation": {"methods": "exact"},
}


def fastest(ladders: Iterable[Iterable[Callable[[], float]]], allowed: float, repeats: int = 3) -> tuple[float, float]:
    """The least time, and its error, among settings that err by at most `allowed`.

    Each ladder lists one method's settings from loose to tight, as functions that return their error.
    """
    found = []
    for ladder in ladders:
        for attempt in ladder:
            start = time.perf_counter()
            error = attempt()
            seconds = time.perf_counter() - start
            if error <= allowed:
                found.append((min(seconds, best(attempt, repeats)) if seconds < 2 else seconds, error))
                break
    return min(found)


def pauli_coefficients(basis: str) -> dict:
    collision = scatter.prepare(scatter.load_recipe("alpha-helium", {"basis": basis}))
    layout, vectors = collision.path.layout, collision.path.integrals(np.linspace(100, 150, 500))

    def ours() -> np.ndarray:
        jordan_wigner.pauli_map.cache_clear()
        jordan_wigner._template.cache_clear()
        return jordan_wigner.pauli_map(layout).matrix @ vectors.T

    def theirs(vector: np.ndarray) -> dict:
        h, coupling = layout.one_body(vector)
        eri = ao2mo.restore(1, vector[layout.eri].copy(), layout.norb).transpose(0, 2, 3, 1)
        two = openfermion.chem.molecular_data.spinorb_from_spatial(h, eri)[1] / 2
        return openfermion.jordan_wigner(
            openfermion.InteractionOperator(0.0, np.kron(h - 1j * coupling, np.eye(2)), two)
        ).terms

    terms, labels = theirs(vectors[250]), jordan_wigner.pauli_map(layout).strings.labels()
    expected = [terms.get(tuple((q, letter) for q, letter in enumerate(label) if letter != "I"), 0) for label in labels]
    sampled = best(lambda: [theirs(vector) for vector in vectors[50::100]], 2) * 100
    work = f"Pauli coefficients at 500 nodes, set-up included, {layout.qubits} qubits"
    return row(
        work, "OpenFermion, timed at 5 nodes", best(ours), sampled, np.abs(ours()[:, 250] - expected).max(), 1e-7
    )


def exact_evolution(name: str, methods: tuple[str, ...], tolerances: tuple[float, ...]) -> dict:
    """QuTiP gets H as few dense matrices with spline coefficients, less the state's energy; its set-up is left out."""
    collision = scatter.prepare(name)
    sector, curve, state = collision.states.sector, collision.path.integrals, collision.initial_state
    end = np.array([collision.trajectory.duration])
    reference = collision.evolve(end, 1e-9)[0]
    times = np.linspace(0, end[0], 20_001)
    values = curve(times)
    energies = values @ sector.density(state)
    shift = np.append(np.median(energies), np.zeros(values.shape[1] - 1))
    mean = values.mean(axis=0)
    left, sizes, right = np.linalg.svd(values - mean, full_matrices=False)
    kept = np.flatnonzero(sizes / np.sqrt(len(times)) * end[0] > 1e-7)
    terms = [[qutip.Qobj(sector.dense(right[k])), left[:, k] * sizes[k]] for k in kept]
    hamiltonian = qutip.QobjEvo([qutip.Qobj(sector.dense(mean - shift)), *terms], tlist=times, order=3)

    def theirs(method: str, tolerance: float) -> float:
        options = {"method": method, "atol": tolerance, "rtol": tolerance, "nsteps": 10**9}
        final = qutip.sesolve(hamiltonian, qutip.Qobj(state), [0, end[0]], options=options).final_state.full().ravel()
        return np.linalg.norm(final * np.exp(-1j * shift[0] * end[0]) - reference)

    def ours(tolerance: float) -> float:
        return np.linalg.norm(collision.evolve(end, tolerance)[0] - reference)

    own, own_error = fastest([[partial(ours, 10.0**-power) for power in range(2, 9)]], 1e-6)
    peer, error = fastest([[partial(theirs, method, each) for each in tolerances] for method in methods], 1e-6)
    return row(
        f"exact evolution to 1e-6, `{name}`",
        f"QuTiP `sesolve`: {', '.join(methods)}",
        own,
        peer,
        max(error, own_error),
        1e-6,
    )


def many_electrons(parts: int = 16, error: float = 1e-7) -> dict:
    """Both sides get the same integrals, and ours does the whole trajectory.

    The peer is timed on one of its `parts`, on the way in, where steps are long, and may make the whole error there.
    """
    recipe = scatter.load_recipe(NEON)
    collision = collide(recipe, partners(recipe))
    sector, curve = collision.states.sector, collision.path.integrals
    times = collision.trajectory.duration * np.array([2 / parts, 3 / parts, 1])
    reference = collision.evolve(times, error / 100)

    def integrals(when: float) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        vector = curve(float(when))
        return vector[0], *sector.layout.one_body(vector), vector[sector.layout.eri].copy()

    def ours() -> float:
        return np.linalg.norm(collision.evolve(times, error) - reference, axis=1).max()

    def theirs(tolerance: float) -> float:
        state = contraction_loop(integrals, sector.nelec, reference[0].reshape(sector.shape), times[:2], tolerance)
        return np.linalg.norm(state.ravel() - reference[1])

    own, own_error = fastest([[ours]], error)
    peer, peer_error = fastest([[partial(theirs, 10.0**-power) for power in range(8, 13)]], error)
    return row(
        f"exact H⁺ + Ne to {error:.0e}, {sector.dimension:,} determinants",
        f"a plain loop over PySCF's contraction, timed on 1/{parts} of the trajectory",
        own,
        peer * parts,
        max(own_error, peer_error),
        error,
    )


def _timed_sweep(recipe: scatter.Recipe) -> tuple[float, dict]:
    """The time and the summary of a sweep on one core that starts with nothing cached."""
    point._partners.cache_clear()
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        done = scatter.sweep(recipe, folder, workers=1)
        return time.perf_counter() - start, done.summary


def sweep() -> Iterable[dict]:
    """The probabilities at a sweep's points, to 1e-5; then the whole sweep, which does much more than the peer."""
    recipe = scatter.load_recipe("proton-hydrogen", SWEEP)
    whole, summary = min((_timed_sweep(recipe) for _ in range(2)), key=lambda found: found[0])
    places = [
        (speed_from_energy(f"{each['energy_kev_per_u']} keV/u", 1.0), each["impact_parameter"])
        for each in summary["points"]
    ]
    reference, plain = (
        np.array([each["probability_capture_1"] for each in summary["points"]]),
        ProtonOnHydrogen("cc-pvdz"),
    )

    def ours(integrals: float, state: float) -> float:
        loose, found = recipe.changed({"simulation.integral_tolerance": f"{integrals} Eh"}), []
        both = partners(loose)
        for speed, impact in places:
            collision = collide(
                point.at_point(loose, point.Point(speed, 2 * ((0.0, 0.0, 0.0),), impact)), both, tabulated=True
            )
            end = collision.trajectory.duration
            channels = both.states.outcome(
                collision.evolve(np.array([end]), state)[0], *collision.trajectory.seen_by_electrons(end)
            )
            found.append(totals(channels)[Kind(Process.CAPTURE, 1)])
        return np.abs(found - reference).max()

    def theirs(nodes: int, tolerance: float) -> float:
        return np.abs([plain.straight(*place, 25, nodes, tolerance) for place in places[::10]] - reference[::10]).max()

    own, own_error = fastest(
        [[partial(ours, each, state) for each in (1e-4, 1e-5, 1e-6)] for state in (1e-3, 1e-4)], 1e-5
    )
    peer, error = fastest(
        [[partial(theirs, nodes, each) for nodes in (50, 70, 100, 150)] for each in (1e-6, 1e-7)], 1e-5, 1
    )
    peer, name = peer * len(places) / len(places[::10]), "PySCF and `solve_ivp`, timed at every 10th point"
    work = f"H⁺ + H sweep, cc-pVDZ, 7 energies: the probabilities at its {len(places)} points"
    yield row(work, name, own, peer, max(error, own_error), 1e-5)
    yield row(
        "the same, with our norms, costs, checkpoints and figures", "the same, with none", whole, peer, error, 1e-5
    )


def ehrenfest() -> dict:
    """The deflection to a relative 1e-6, each side at its loosest tolerances that reach it. Our table is included."""
    changes = {"trajectory": "ehrenfest", "impact_parameter": "1 bohr", "separation": "20 bohr", "duration": "200 a.u."}
    recipe = scatter.load_recipe("proton-hydrogen", {f"collision.{key}": value for key, value in changes.items()})
    reference, plain, usual = (
        trajectory_of(recipe, partners(recipe)).deflection,
        ProtonOnHydrogen("cc-pvdz"),
        diatomic._TOLERANCE,
    )

    def ours(tolerance: float, table: float) -> float:
        diatomic._TOLERANCE, loose = tolerance, recipe.changed({"simulation.integral_tolerance": f"{table} Eh"})
        try:
            return abs(trajectory_of(loose, partners(loose)).deflection / reference - 1)
        finally:
            diatomic._TOLERANCE = usual

    def theirs(tolerance: float) -> float:
        return abs(plain.ehrenfest(recipe.speed, 1.0, 20.0, 200.0, tolerance) / reference - 1)

    tolerances = [10.0**-power for power in range(5, 11)]
    own, own_error = fastest(
        [[partial(ours, each, table) for each in tolerances] for table in (1e-5, 1e-6, 1e-8)], 1e-6
    )
    peer, error = fastest([[partial(theirs, each) for each in tolerances]], 1e-6)
    return row(
        "Ehrenfest collision of H⁺ + H, cc-pVDZ",
        "the same, finite-difference forces",
        own,
        peer,
        max(error, own_error),
        1e-6,
    )


def independent_electrons() -> Iterable[dict]:
    """The integrals, and then whole collisions, against the plain versions that the tests keep."""
    rule = Rule((load_species("Ar"), load_species("He2+")), 1.0, 0)
    species, sizes = rule.pair, (rule.own(0), rule.receiving(0))
    charges = screening(species[0]).own[0], ScreenedCharge(2.0)
    atom, ion = (
        Atom(*each, ScreenedCharge(0.0), size).orbitals(Parity.BOTH)
        for *each, size in zip(species, charges, sizes, strict=True)
    )
    z = np.linspace(-12, 12, 80)
    places, wanted = np.column_stack([np.ones(80), np.zeros(80), z]), [(0, 0), (0, 1), (2, 0), (1, 0), (0, 2)]

    def ours() -> list[np.ndarray]:
        between = Overlaps(atom, ion, 1.0)(z, np.ones(80), wanted)
        return [np.array(between), atom.field(charges[1], places), ion.field(charges[0], -places)]

    def theirs() -> list[np.ndarray]:
        between = plain_twins.overlaps(atom, ion, 1.0, z, 1.0, wanted)
        return [between, plain_twins.field(atom, charges[1], places), plain_twins.field(ion, charges[0], -places)]

    pairs = zip(ours(), theirs(), strict=True)
    difference = max(np.abs(one - other).max() / np.abs(other).max() for one, other in pairs)
    work = "independent electrons: the integrals of He²⁺ + Ar at 80 places"
    yield row(work, "PySCF and NumPy", best(ours), best(theirs, 2), difference, 1e-3)
    yield _independent_collision("He²⁺ + He, 25 keV/u", Rule((load_species("He"), species[1]), 1.0, 0), 1.0)
    yield _independent_collision("H⁺ + H₂O, 25 keV/u", Rule((load_species("H2O"), load_species("H+")), 1.0, 0), 2.0)


def _independent_collision(name: str, rule: Rule, impact_parameter: float) -> dict:
    """Both sides use our integrals. Each occupied orbital's chance of staying and of being captured must agree."""
    donor = Donor(rule, 0, ((0.3, 1.0, 0.4), (0.0, 0.0, 0.0)))
    sides, line = (donor.side, donor.other), Line(rule.speed, impact_parameter, rule.separation)
    stays = np.append(donor.side.blocks[0].bound, np.zeros(donor.other.orbitals))
    classes = np.array([stays, np.append(np.zeros(donor.side.orbitals), donor.other.blocks[0].bound)])
    reference = classes @ np.abs(evolve(*sides, replace(line, fineness=3.0))[0]) ** 2

    def ours(fineness: float) -> float:
        return np.abs(classes @ np.abs(evolve(*sides, replace(line, fineness=fineness))[0]) ** 2 - reference).max()

    def theirs(nodes: int, tolerance: float) -> float:
        return np.abs(classes @ np.abs(plain_twins.evolve(*sides, line, nodes, tolerance)) ** 2 - reference).max()

    own, own_error = fastest([[partial(ours, each) for each in (1.0, 1.5, 2.0)]], 1e-3)
    peer, error = fastest([[partial(theirs, nodes, each) for nodes in (50, 80, 120)] for each in (1e-4, 1e-5)], 1e-3, 1)
    work = f"independent electrons: one collision of {name}"
    return row(work, "a spline of our h(t) and `solve_ivp`", own, peer, max(error, own_error), 1e-3)


def rows() -> Iterable[dict]:
    with threads(1):
        yield from map(pauli_coefficients, ("6-31g", "cc-pvdz"))
        yield exact_evolution("helium", ("lsoda",), (1e-6, 1e-7, 1e-8, 1e-9))
        yield exact_evolution("helium", ("adams",), (1e-6, 1e-8, 1e-10))
        methods = ("adams", "lsoda", "dop853", "vern7", "vern9")
        yield exact_evolution("helium-ion-helium", methods, tuple(10.0**-power for power in range(6, 13)))
        yield many_electrons()
        yield from sweep()
        yield ehrenfest()
        yield from independent_electrons()
