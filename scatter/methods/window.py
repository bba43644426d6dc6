"""Windows: the part of a trajectory that matters, outside which a method may leave V out."""

from dataclasses import replace

import numpy as np

from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.resampling import resampled
from scatter.numerics.curve import Curve


def shortest_window(profile: Profile, dropped: float) -> tuple[float, float]:
    """The shortest interval outside which the norm integrates to `dropped`.

    By Lemma 1, leaving out V beyond it changes the evolution by at most `dropped` in the spectral norm.
    """
    dropped = min(dropped, profile.l1)
    before = dropped * np.linspace(0, 1, 201)
    starts, stops = profile.inverse_clock(before), profile.inverse_clock(profile.l1 - dropped + before)
    best = int(np.argmin(stops - starts))
    return float(starts[best]), float(stops[best])


def extremes(profile: Profile, edges: np.ndarray, which: np.ufunc) -> np.ndarray:
    """The profile's least or largest value between each two `edges`, as `which` is np.minimum or np.maximum."""
    if profile.values.min() == profile.values.max():
        return np.full(len(edges) - 1, profile.values[0], dtype=float)
    edges = np.clip(edges, profile.times[0], profile.times[-1])
    fine = np.union1d(edges, profile.times[(profile.times > edges[0]) & (profile.times < edges[-1])])
    if len(fine) < 2:
        return profile(edges[1:])
    values = which.reduce(profile.on_cells(fine), axis=1)
    return which.reduceat(np.append(values, values[-1]), np.searchsorted(fine, edges[:-1]))


def window_gain(profile: Profile, window: tuple[float, float]) -> float:
    """Return the ratio of the L∞ norm to the L1 norm, both taken within the window."""
    start, stop = window
    weight = float(profile.clock(stop) - profile.clock(start))
    inside = profile.values[(profile.times >= start) & (profile.times <= stop)]
    peak = max(inside.max(initial=0.0), *profile(np.array(window)))
    return float((stop - start) * peak / weight) if weight > 0 else 1.0


def windowed(hamiltonian: PauliHamiltonian, window: tuple[float, float]) -> PauliHamiltonian:
    """The Hamiltonian with V set to zero outside the window. Its frame and identity stay."""
    edges = np.union1d(hamiltonian.coefficients.edges, window)

    coefficients, frame = resampled(hamiltonian.coefficients, edges), hamiltonian.frame
    outside = (edges[:-1] < window[0]) | (edges[1:] > window[1])
    coefficients = Curve(edges, np.where(outside[:, None, None], 0.0, coefficients.series))
    frame = frame and replace(frame, strength=resampled(frame.strength, edges))
    return replace(hamiltonian, coefficients=coefficients, identity=resampled(hamiltonian.identity, edges), frame=frame)
