"""What a path's integrals, norms and strings will take, from counts of operations and before any of the work."""

from scatter.electronic.integrals.layout import Layout
from scatter.numerics.curve import DEGREE


def strings_bytes(layout: Layout, panels: int) -> float:
    """Every string's letters while they are sorted, and then one frame's coefficients."""
    strings = (6 if layout.two_body else 2) * layout.size
    return strings * max(6 * layout.qubits, 8 * (DEGREE + 1) * panels)
