"""`benchmark.h5`: a collision's whole Hamiltonian, its states and its probabilities, in a file that explains itself."""

import json
from pathlib import Path

import h5py
import numpy as np

from scatter.collision import validity
from scatter.encoding.path import PathIntegrals
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.jobs.export.source import Source
from scatter.numerics.curve import DEGREE
from scatter.storage.files import FORMAT_VERSION
from scatter.storage.run_file import versions

#: A final state that is less accurate than this is warned of.
_ACCURATE = 1e-6
# Symmetry leaves half of the integrals and most amplitudes zero, and the quickest compression removes those.
_PACKED = {"compression": "gzip", "compression_opts": 1, "fletcher32": True}

_TIME = """\
Everything is in atomic units, and the state obeys i d(psi)/dt = H(t) psi from t = edges[0] to edges[-1].
Each function of time is a Chebyshev series on each interval p, from edges[p] to edges[p + 1]. An array of such series
has the shape (intervals, terms, ...), and its value is sum_k array[p, k] T_k(x), where
x = (2 t - edges[p] - edges[p + 1]) / (edges[p + 1] - edges[p]).
"""
_STRINGS = """\
H(t) = sum_l alpha_l(t) strings[l], where `series` holds the alpha_l. This is the whole Hamiltonian: no frame is taken
out, and the first string is the identity. The leftmost letter of a string acts on qubit 0, which is the most
significant bit of a state's index. So a string's matrix is the Kronecker product of its letters from left to right.
`initial_state` and `final_state` hold 2**qubits amplitudes, and the final one has its true phase.
"""
_INTEGRALS = """\
The pair has too many qubits for a state vector, so the whole Hamiltonian is given by the series in `integrals`:
H(t) = constant + sum_pq one_body[p, q] E_pq + 1/2 sum_pqrs (pq|rs) (E_pq E_rs - delta_qr E_ps).
E_pq moves an electron of either spin from the orthonormal orbital q to p. `one_body` is complex and Hermitian.
`two_body` holds the real (pq|rs) in PySCF's eightfold packing, and is absent if there is one electron.
The attribute `nelec` counts the electrons of each spin. If `determinants` is present, it holds the `initial_state` and
the `final_state` over PySCF's determinants, with the shape (alpha strings, beta strings).
"""
_OUTCOME = """\
The qubits are spin orbitals in the Jordan-Wigner encoding, and a qubit is 1 if its orbital is occupied. Orbital p has
the qubits 2p (spin up) and 2p + 1 (spin down), or just the qubit p if the pair has one active electron.
The target's orbitals come first. The projectile has one electron for each 1 among the `projectile_qubits`, and also the
attribute `frozen_on_projectile`. `electrons_on_projectile[n]` is the exact probability that it ends with n electrons.
`channels` names the outcomes whose exact `probabilities` are listed. They also depend on the fragments' own states.
The attribute `final_state_error` estimates the 2-norm of the final state's error.
"""


def write_benchmark(file: Path, source: Source, whole: PauliHamiltonian | None) -> None:
    """Write the Pauli strings of the `whole` Hamiltonian and the states on qubits, or without it the integrals."""
    # Nobody else knows this file yet, and some clusters' file systems refuse HDF5's lock.
    with h5py.File(file, "w", locking=False) as stored:
        stored.attrs.update(
            format_version=FORMAT_VERSION,
            conventions=_TIME + (_INTEGRALS if whole is None else _STRINGS) + _OUTCOME,
            qubits=source.path.layout.qubits,
            nelec=source.nelec,
            frozen_on_projectile=source.frozen_on_projectile,
            recipe=json.dumps(source.run.recipe),
            versions=json.dumps(versions()),
        )
        stored["edges"], stored["projectile_qubits"] = source.path.integrals.edges, source.projectile_qubits
        if whole is None:
            _write_integrals(stored, source.path)
        else:
            _write_strings(stored, whole)
        _write_states(stored, source)
        _write_outcome(stored, source)


def _write_strings(stored: h5py.File, whole: PauliHamiltonian) -> None:
    active = np.flatnonzero(whole.active())
    stored["strings"] = np.array(["I" * whole.qubits, *whole.strings.select(active).labels()], dtype="S")
    series = np.concatenate([whole.identity.series, whole.coefficients.series[..., active]], axis=2)
    stored.create_dataset("series", data=series, **_PACKED)


def _write_integrals(stored: h5py.File, path: PathIntegrals) -> None:
    """Write one interval at a time, since the whole curve may not fit in memory."""
    layout, intervals = path.layout, len(path.errors)

    def dataset(name: str, shape: tuple[int, ...], kind: type) -> h5py.Dataset:
        whole, chunk = (intervals, DEGREE + 1, *shape), (1, 1, *shape)
        return stored.create_dataset(f"integrals/{name}", whole, kind, chunks=chunk, **_PACKED)

    constant, one_body = dataset("constant", (), float), dataset("one_body", 2 * (layout.norb,), complex)
    two_body = dataset("two_body", (layout.size - layout.eri.start,), float) if layout.two_body else None
    for index in range(intervals):
        series = path.integrals.interval(index).series[0]
        static, coupling = layout.one_body(series)
        constant[index], one_body[index] = series[:, 0], static - 1j * coupling
        if two_body is not None:
            two_body[index] = series[:, layout.eri]


def _write_states(stored: h5py.File, source: Source) -> None:
    for name, state in (("initial_state", source.initial), ("final_state", source.final)):
        if state is None:
            continue
        if source.fits_a_state:
            stored.create_dataset(name, data=source.on_qubits(state), **_PACKED)
        else:
            stored.create_dataset(f"determinants/{name}", data=state.reshape(source.sector.shape), **_PACKED)


def _write_outcome(stored: h5py.File, source: Source) -> None:
    if (outcome := source.outcome) is None:
        if source.fits_a_state:
            validity.warn(
                "benchmark.h5 has no final state and no probabilities, since the run has no exact evolution. Repeat "
                "the run with --methods exact."
            )
        return
    stored["electrons_on_projectile"] = outcome["electrons_on_projectile"]
    stored["channels"] = np.array(list(outcome["totals"]), dtype="S")
    stored["probabilities"] = list(outcome["totals"].values())
    if (error := outcome.get("state_error")) is not None:
        stored.attrs["final_state_error"] = error
        if error > _ACCURATE:
            validity.warn(
                f"The final state in benchmark.h5 is good to {error:.1g} only, since a slow collision's small, fast "
                "oscillations were left out. Repeat the run with a smaller --error."
            )
