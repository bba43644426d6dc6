"""What it costs to prepare a collision's initial state, and to read the probability of a final state.

A fragment's state is loaded amplitude by amplitude (Low, Kliuchnikov and Schaeffer, arXiv:1812.00954). Each fragment is
priced at the most determinants that it can have with any share of the pair's electrons, which covers every state.
"""

import math
from functools import partial

from scatter.costs import frames, gates
from scatter.costs.gates import Gates, bits
from scatter.costs.measurement import FragmentSizes


def prepare_and_read(fragments: FragmentSizes, error: float, room: float) -> Gates:
    """Count the gates that prepare the initial state, and that take one product of final states back to |0⟩.

    Args:
        fragments: The fragments' orbitals and the pair's electrons.
        error: The spectral-norm error of all the rounded angles.
        room: The qubits that a lookup may fill with spare words.
    """

    def both(angle_bits: int) -> Gates:
        product = partial(_products, fragments, angle_bits, room)
        return product(fragments.products) + product(1)

    total, angle_bits = frames.with_enough_bits(both, error)
    return (total + Gates(rotations=angle_bits)).holding(angle_bits)


def _products(fragments: FragmentSizes, angle_bits: int, room: float, products: int) -> Gates:
    """Count the gates that prepare a sum of so many `products` of the two fragments' states."""
    # A register chooses the product. It is erased afterwards by counting one fragment's electrons of one spin.
    total = _amplitudes(products, 1, angle_bits, room) + Gates(toffolis=min(fragments.orbitals) * (products - 1))
    for own, other in (fragments.orbitals, fragments.orbitals[::-1]):
        tables = float(products)
        for count in fragments.electrons:
            strings = max(math.comb(own, held) for held in range(max(count - other, 0), min(count, own) + 1))
            total += _amplitudes(strings, tables, angle_bits, room) + _occupations(own, count, strings, products)
            tables *= strings
        # One more rotation gives every determinant its phase.
        total += _rotation(strings, tables / strings, angle_bits, room)
    return total


def _amplitudes(values: float, tables: float, angle_bits: int, room: float) -> Gates:
    """Give an index of so many `values` its magnitudes, by one rotation for each bit that the earlier bits look up."""
    layers = range(bits(values) if values > 1 else 0)
    return sum((_rotation(2.0**layer, tables, angle_bits, room) for layer in layers), Gates())


def _rotation(entries: float, tables: float, angle_bits: int, room: float) -> Gates:
    read = gates.lookup(entries, angle_bits, tables, room) + gates.unlookup(entries, tables, room)
    return (read + gates.phase_addition(angle_bits)).holding(angle_bits)


def _occupations(orbitals: int, electrons: int, strings: float, products: int) -> Gates:
    """Turn the index of one spin's string into its occupations, by the combinatorial number system.

    For each orbital, a binomial coefficient is looked up by the electrons that are left. The orbital is occupied if the
    index is at least that number, which is then subtracted. The index ends at zero.
    """
    width, counts = bits(strings + 1), min(electrons, orbitals) + 1
    read = gates.lookup(counts, width) + gates.unlookup(counts)
    subtract = gates.comparison(width) + gates.controlled_swap(width) + gates.addition(width)
    start = gates.lookup(products, bits(counts))
    return (start + orbitals * (read + subtract + gates.addition(bits(counts) + 1))).holding(3 * width)
