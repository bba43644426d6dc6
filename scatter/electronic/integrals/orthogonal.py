"""Löwdin orthogonalisation and its derivatives, for stacks of geometries."""

import numpy as np

from scatter.errors import NearlyDependent


def _transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def check_independent(values: np.ndarray, floor: float) -> None:
    """Refuse an overlap matrix with any of its eigenvalues `values` below `floor`."""
    if values.min() < floor:
        raise NearlyDependent(
            f"The basis is nearly linearly dependent at close approach: its overlap matrix has an eigenvalue "
            f"of {max(values.min(), 0.0):.0e}, and integrals cannot be trusted below {floor:.0e}. Raise the impact "
            "parameter, or choose a smaller basis or active space."
        )


def _inverse_root(overlap: np.ndarray, changes: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    values, vectors = np.linalg.eigh(overlap)
    check_independent(values, floor)
    roots = np.sqrt(values)
    left, right = roots[..., :, None], roots[..., None, :]
    back = _transposed(vectors)
    return vectors / right @ back, vectors @ (back @ changes @ vectors / (-left * right * (left + right))) @ back


def orthonormalise(overlap: np.ndarray, changes: np.ndarray, ncore: int, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """Return X such that φ = χX is orthonormal, and its derivatives, from S (..., 1, m, m) and dS (..., k, m, m).

    Without a core X = S^(-1/2). The first `ncore` orbitals are orthogonalised first, and projected out
    of the rest. An eigenvalue of S below `floor` is refused.
    """
    if not ncore:
        return _inverse_root(overlap, changes, floor)
    core, active = slice(ncore), slice(ncore, None)
    x, dx = np.zeros_like(overlap), np.zeros_like(changes)
    x[..., core, core], dx[..., core, core] = _inverse_root(overlap[..., core, core], changes[..., core, core], floor)
    inverse = x[..., core, core] @ x[..., core, core]
    shadow = inverse @ overlap[..., core, active]
    shadow_change = inverse @ (changes[..., core, active] - changes[..., core, core] @ shadow)
    projected = np.zeros_like(overlap[..., active]) + np.eye(overlap.shape[-1])[:, active]
    projected[..., core, :] = -shadow
    back = _transposed(projected)
    root, root_change = _inverse_root(back @ overlap @ projected, back @ changes @ projected, floor)
    x[..., active] = projected @ root
    dx[..., active] = projected @ root_change
    dx[..., core, active] -= shadow_change @ root
    return x, dx
