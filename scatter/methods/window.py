"""Windows: the part of a trajectory that matters, outside which a method may leave V out."""

from dataclasses import replace

import numpy as np

from scatter.hamiltonians.norms.profile import Profile
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.numerics.curve import Curve, interpolate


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

    def recut(curve: Curve) -> Curve:
        """Return a curve on the new edges. Each interval is read from the old one that holds it, so jumps survive."""
        owners = np.searchsorted(curve.edges[1:-1], edges[:-1], side="right")
        pieces = [
            interpolate(Curve(curve.edges[old : old + 2], curve.series[old : old + 1]), edges[new : new + 2]).series[0]
            for new, old in enumerate(owners)
        ]
        return Curve(edges, np.array(pieces))

    coefficients, frame = recut(hamiltonian.coefficients), hamiltonian.frame
    coefficients.series[(edges[:-1] < window[0]) | (edges[1:] > window[1])] = 0.0
    frame = frame and replace(frame, strength=recut(frame.strength))
    return replace(hamiltonian, coefficients=coefficients, identity=recut(hamiltonian.identity), frame=frame)
