"""The price of a run that was made: the gates of the very steps that it took."""

from pkgutil import resolve_name

from scatter.costs.cost import Cost
from scatter.costs.measurement import Sizes
from scatter.costs.rotations import price_rotations
from scatter.methods.catalogue import NamedMethod
from scatter.methods.method import Result

#: A run's rotations are synthesised to this share of the error that it aimed for, in the diamond norm.
SYNTHESIS_SHARE = 0.2


def price_result(sizes: Sizes, named: NamedMethod, result: Result, error: float) -> Cost | None:
    """Price one shot of a run, or return None if its method has no circuit.

    Args:
        sizes: The sizes of the Hamiltonian, in the run's frame.
        named: The method.
        result: What the run returned.
        error: The diamond-norm error of all that the emulation did exactly, such as the synthesis of rotations.
    """
    if named.pricing and (measured := resolve_name(named.pricing).measured):
        return measured(sizes, result.details, error)
    if not named.circuit:
        return None
    calls = result.details.get("frame_calls", result.steps if sizes.frame else 0)
    return price_rotations(sizes, named.name, result.details.get("rotations", result.steps), calls, error)
