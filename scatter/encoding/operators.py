"""H at one time as OpenFermion's operator."""

from typing import Any

import numpy as np

from scatter.errors import InputError
from scatter.hamiltonians.pauli import PauliHamiltonian
from scatter.hamiltonians.strings import LETTERS


def check_time(time: float, duration: float) -> float:
    if not 0 <= time <= duration * (1 + 1e-12):
        raise InputError(f"The time {time:g} a.u. is outside the evolution. Choose one from 0 to {duration:g} a.u.")
    return min(time, duration)


def qubit_operator(hamiltonian: PauliHamiltonian, time: float) -> Any:
    """Convert the whole Hamiltonian at one time into OpenFermion's `QubitOperator`.

    Args:
        hamiltonian: A `PauliHamiltonian`.
        time: A time from 0 to the Hamiltonian's duration.

    Returns:
        H(time), with its identity term and its frame.
    """
    from openfermion import QubitOperator

    time = check_time(time, hamiltonian.duration)
    values = hamiltonian.without_frame().coefficients(time)
    operator = QubitOperator((), float(hamiltonian.identity(time)[0]))
    # Set directly, since adding operators drops small terms.
    for letters, value in zip(hamiltonian.strings.letters[values != 0], values[values != 0], strict=True):
        term = tuple((int(qubit), LETTERS[letters[qubit]]) for qubit in np.flatnonzero(letters))
        operator.terms[term] = operator.terms.get(term, 0.0) + float(value)
    return operator
