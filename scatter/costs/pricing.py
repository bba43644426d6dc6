"""Every method's cost in one table: the paper's Table 1, the product formulas, and their rivals."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

from scatter.costs.answers import Answer, answer
from scatter.costs.budget import in_spectral_norm
from scatter.costs.cost import Cost, Pricing, scaling_name
from scatter.costs.measurement import Sizes, measure
from scatter.costs.rotations import MIN_ERROR, frame_calls
from scatter.errors import InputError
from scatter.hamiltonians.models import Hamiltonian
from scatter.methods.catalogue import (
    DYSON,
    METHODS,
    PAPERS_METHODS,
    PLAIN_DYSON,
    QDRIFT,
    UNIFORM,
    NamedMethod,
)
from scatter.methods.checks import check_error
from scatter.methods.dyson_plan import PASSES, plan

# In the sparse model only queries are counted, and this share of the error is theirs. The rest is the oracles'.
_SPARSE_SHARE = 0.9
# The fit of a collision's integrals may take up to this share of the error.
_MOST_FOR_THE_FIT = 0.8
_RESCALED_AND_PLAIN = (True, False)


def costs(hamiltonian: Hamiltonian, error: float) -> list[Cost]:
    """Count the gates, queries and qubits that each method takes to guarantee an error.

    Args:
        hamiltonian: Any of the three kinds of Hamiltonian. Only Pauli strings get counts of gates.
        error: The diamond-norm distance from the exact evolution.

    Returns:
        A `Cost` for every method in every model that applies.
    """
    error = check_error(error, MIN_ERROR)
    return table(measure(hamiltonian), error)


def table(sizes: Sizes, error: float) -> list[Cost]:
    """Price every method as `costs` does, for a Hamiltonian that has already been measured.

    Args:
        sizes: The result of `measure` or of `Collision.sizes`.
        error: The diamond-norm distance from the exact evolution.

    Returns:
        A `Cost` for every method in every model that `sizes` has.
    """
    error = check_error(error, MIN_ERROR)
    rest = guaranteed_error(sizes, error) - 2 * sizes.fit_error
    rows = [price(rest) for price in pricers(sizes, rest).values()]
    if "sparse" in sizes.rates:
        rows += [
            price(sizes, rest, rescaled)
            for price in (_sparse_sampling, _sparse_dyson)
            for rescaled in _RESCALED_AND_PLAIN
        ]
        rows += [_fractional(sizes, rest, rescaled) for rescaled in (False, True)]
    return [_with_fit(sizes, row, error) for row in rows]


def guaranteed_error(sizes: Sizes, error: float) -> float:
    """Return the error of the rows that are asked for `error`. It is larger if the fit alone would take most of it."""
    fit = 2 * sizes.fit_error
    return error if fit <= _MOST_FOR_THE_FIT * error else error + fit


def _with_fit(sizes: Sizes, row: Cost, error: float) -> Cost:
    """Add the fit's error to a `row` for the fitted Hamiltonian. It is doubled in the diamond norm (Lemma 2)."""
    if not sizes.fit_error:
        return row
    budget = row.budget and row.budget | {"fit": 2 * sizes.fit_error}
    return replace(row, error=guaranteed_error(sizes, error), budget=budget)


def repriced(sizes: Sizes, row: Cost, error: float) -> Cost | None:
    """Price a `row`'s method and model at another `error`, or return None if they have no count there."""
    rest, name = guaranteed_error(sizes, error) - 2 * sizes.fit_error, (row.method, row.model)
    # A smaller error may leave a frame no window, and the same circuit is then the lab frame's.
    price = pricers(sizes, rest, row.method).get(name) or pricers(sizes.in_the_lab, rest, row.method).get(name)
    cost = None if price is None else price(rest)
    return None if cost is None or cost.toffolis is None else _with_fit(sizes, cost, error)


def price_answer(sizes: Sizes, row: Cost, precision: float) -> Answer:
    """Price the measurement of a probability, with all its repeated evolutions and the machine that runs them.

    Args:
        sizes: The result of `measure` or of `Collision.sizes`.
        row: A guaranteed row of their `table`, with Toffoli gates. Its method and model are priced again, at the errors
            that the measurement needs.
        precision: The precision of the probability, between 0 and 1.

    Returns:
        An object with the two estimates `sampling` and `amplitude_estimation`. The second is None if it cannot reach
        the precision. Each has its `evolutions`, `toffolis`, `logical_qubits`, `success_probability` and `machine`. The
        machine is a surface code with `physical_error`, `physical_qubits` and `hours`, or None if none suffices.
    """
    if row.toffolis is None or row.label != "bound":
        raise InputError(f"{row.method} has no guaranteed Toffolis in the {row.model} model. Choose a row that has.")

    return answer(lambda own, error: repriced(own, row, error), sizes, check_error(precision, MIN_ERROR))


def papers_rows(sizes: Sizes, error: float) -> list[Cost]:
    """Price only the paper's methods, on the fitted Hamiltonian's Pauli strings. This is far quicker than `table`."""
    return [resolve_name(method.pricing or "").price(method, sizes, error, "lcu") for method in PAPERS_METHODS]


def pricers(sizes: Sizes, error: float, only: str | None = None) -> dict[tuple[str, str], Callable[[float], Cost]]:
    """Map the names of each method and input model that has gates and can meet the `error` to what prices it.

    The prices hold for the fitted Hamiltonian. If `only` names a method, the others are left out.
    """
    if "lcu" not in sizes.rates:
        return {}
    found: dict[tuple[str, str], Callable[[float], Cost]] = {}
    methods = [METHODS[only]] if only else list(METHODS.values())
    for family in dict.fromkeys(method.pricing for method in methods if method.pricing):
        pricing: Pricing = resolve_name(family)
        for model in pricing.models(sizes, error):
            for method in (each for each in methods if each.pricing == family):
                found[method.name, model] = partial(_price, pricing, method, sizes, model)
    return found


def _price(pricing: Pricing, method: NamedMethod, sizes: Sizes, model: str, error: float) -> Cost:
    return pricing.price(method, sizes, error, model)


def _sparse_sampling(sizes: Sizes, error: float, rescaled: bool) -> Cost:
    """Price qDRIFT in the sparse model: 4 ⌈Λ² / ε⌉ samples, with Λ = d² ‖H‖_{max,1} (Corollary 9)."""
    weight = sizes.rates["sparse"].weight(rescaled) * sizes.sparsity
    steps = 4 * math.ceil(weight**2 / (_SPARSE_SHARE * error))
    return Cost(
        (QDRIFT if rescaled else UNIFORM).name,
        "sparse",
        scaling_name(rescaled),
        "bound",
        error,
        steps=steps,
        # A 1-sparse term's entry is computed, and then uncomputed.
        queries=2 * steps,
        frame_calls=frame_calls(sizes, steps),
        gate_scaling=weight**2 * sizes.qubits / error,
    )


def _sparse_dyson(sizes: Sizes, error: float, rescaled: bool) -> Cost:
    """Price the Dyson series in the sparse model (Theorem 10), with the simulator's own segments and order."""
    rate, share = sizes.rates["sparse"], _SPARSE_SHARE * error
    variation = rate.variation if rescaled else rate.plain_variation
    chosen, calls = plan(rate.weight(rescaled), variation, in_spectral_norm(share, share)), frame_calls(sizes, 0)
    if sizes.frame is not None and chosen.segments:
        # Between its K sorted times a pass evolves K + 1 times, and twice as often across a switch.
        calls = PASSES * (chosen.order + 1) * (chosen.segments + sizes.frame.switches)
    return Cost(
        (DYSON if rescaled else PLAIN_DYSON).name,
        "sparse",
        scaling_name(rescaled),
        "bound",
        error,
        steps=chosen.segments,
        queries=chosen.queries,
        frame_calls=calls,
        gate_scaling=rate.weight(rescaled) * sizes.qubits,
    )


def _fractional(sizes: Sizes, error: float, rescaled: bool) -> Cost:
    """Price fractional queries by the paper's Table 1. If `rescaled`, Theorem 4 lowers only the queries."""
    weight, widest = (
        sizes.sparsity * sizes.rates["sparse"].weight(in_rescaled_time) for in_rescaled_time in (rescaled, False)
    )
    logarithm = math.log(max(widest / error, math.exp(math.e)))
    return Cost(
        "fractional-query",
        "sparse",
        scaling_name(rescaled),
        "scaling",
        error,
        queries=weight * logarithm / math.log(logarithm),
        gate_scaling=widest * sizes.qubits,
    )
