"""The FCIDUMP form of one geometry's integrals."""

import warnings
from pathlib import Path

import numpy as np
from pyscf.tools import fcidump

from scatter.electronic.integrals.layout import Layout
from scatter.errors import AccuracyWarning


def write_fcidump(path: Path, layout: Layout, vector: np.ndarray, nelec: tuple[int, int]) -> None:
    """Write the real part of packed integrals. The format has no place for the coupling -iD."""
    h, coupling = layout.one_body(vector)
    if np.abs(coupling).max() > 1e-12:
        warnings.warn(
            f"FCIDUMP holds real integrals only, so the moving basis' coupling -iD (up to {np.abs(coupling).max():.2g} "
            "Eh) is dropped. The OpenFermion operator keeps it.",
            AccuracyWarning,
            stacklevel=3,
        )
    eri = vector[layout.eri] if layout.two_body else np.zeros(layout.npair * (layout.npair + 1) // 2)
    fcidump.from_integrals(str(path), h, eri.copy(), layout.norb, nelec, vector[0], nelec[0] - nelec[1], tol=0)
