"""The methods by name: the one table behind recipes, the command line, tuning, costs, figures and circuit export.

Reading a recipe imports this table. So a row gives its algorithm and its pricing as "module:name", and they are
imported, with Numba, only when they are used.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from enum import Enum, auto
from pkgutil import resolve_name
from typing import Any

from scatter.methods.method import Method
from scatter.palette import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, WINE


@dataclass(frozen=True)
class Request:
    """What a recipe asks of a method. Each method takes the settings that apply to it."""

    error: float = 0.01
    steps: int = 1
    shots: int = 1
    seed: int = 0


class Tuning(Enum):
    """How a method comes to meet an error. `methods/tuning/` has the procedure of each."""

    #: The method takes the error as a setting, and chooses its own steps.
    OWN = auto()
    #: The steps follow from `Method.infidelity_constant`.
    PREDICTION = auto()
    #: The steps are `Method.guaranteed_steps`.
    BOUND = auto()
    #: The steps are doubled until the measured error is small enough.
    DOUBLING = auto()
    #: The steps are doubled, and the last doubling is bisected. This suits an error that falls steadily.
    BISECTION = auto()
    #: The steps and the angle come from pilot runs of the hybrid method's formula.
    PILOTS = auto()
    #: The method takes the error, or else its steps. A survey tunes its pieces and its window to the measured error.
    PIECES = auto()


@dataclass(frozen=True)
class NamedMethod:
    """One row of the table of methods.

    Attributes:
        name: What recipes, the command line and stored results call the method.
        label: What figures and reports call it.
        colour: Its colour in every figure.
        algorithm: Its `Method` class, as "module:name". A method that is priced and not simulated has none.
        tuning: How it meets an error.
        settings: Arguments of that class which the name fixes.
        pricing: Its `costs.cost.Pricing`, as "module:name", if its gates are counted.
        rescaled: Whether it runs in rescaled time, where its cost follows the L1 norm.
        circuit: Whether it can be exported as a circuit. Such a method rotates a state of all the qubits.
        dense: Whether it is emulated with dense matrices over the states that the evolution can reach.
    """

    name: str
    label: str
    colour: str
    algorithm: str | None = None
    tuning: Tuning = Tuning.OWN
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)
    _: KW_ONLY
    pricing: str | None = None
    rescaled: bool = False
    circuit: bool = False
    dense: bool = False

    def build(self, request: Request) -> Method:
        """Make the method, with those settings of the `request` for which its class has a field."""
        assert self.algorithm, f"{self.name} is priced, and cannot be simulated."
        algorithm = resolve_name(self.algorithm)
        effort = {"error": request.error} if self.tuning is Tuning.OWN else {"steps": request.steps}
        offered = effort | {"shots": request.shots, "seed": request.seed, "rescaled": self.rescaled}
        taken = {each.name: offered[each.name] for each in fields(algorithm) if each.name in offered}
        return algorithm(**taken, **self.settings)


_QDRIFT, _DYSON = "scatter.methods.qdrift:QDrift", "scatter.methods.dyson:Dyson"
_PRODUCT, _ADAPTIVE = "scatter.methods.product:ProductFormula", "scatter.methods.adaptive:AdaptiveFormula"
_SAMPLING_COST, _FORMULA_COST = "scatter.costs.rotations:SAMPLING", "scatter.costs.rotations:FORMULA"
_DYSON_COST, _WINDOW_COST = "scatter.costs.dyson:SERIES", "scatter.costs.dyson:WINDOW_SERIES"
_ORDERS = (1, 2, 4)


def _qubitization(name: str, label: str, colour: str, kind: str) -> NamedMethod:
    pricing = "scatter.costs.qubitization:" + ("ON_THE_WHOLE_TRAJECTORY" if "uniform" in kind else "ON_THE_WINDOW")
    algorithm, rescaled = "scatter.methods.qubitization.method:Qubitization", kind in ("rescaled", "random")
    return NamedMethod(
        name, label, colour, algorithm, Tuning.PIECES, {"kind": kind}, pricing=pricing, rescaled=rescaled, dense=True
    )


# fmt: off
_ROWS = (
    EXACT := NamedMethod("exact", "exact", BLACK, "scatter.methods.exact:Exact"),
    QDRIFT := NamedMethod("qdrift", "continuous qDRIFT (L1)", GREEN, _QDRIFT, Tuning.PREDICTION, {"model": "lcu"},
                          pricing=_SAMPLING_COST, rescaled=True, circuit=True),
    NamedMethod("qdrift-lc", "qDRIFT on terms", GREEN, _QDRIFT, Tuning.BOUND, {"model": "lc"}, rescaled=True),
    NamedMethod("qdrift-sparse", "sparse qDRIFT", GREEN, _QDRIFT, Tuning.BOUND, {"model": "sparse"}, rescaled=True),
    NamedMethod("qdrift-whole", "qDRIFT on all of H", GREEN, _QDRIFT, Tuning.BOUND, {"model": "whole"}, rescaled=True),
    UNIFORM := NamedMethod("uniform", "uniform sampling (L∞)", RED, _QDRIFT, Tuning.PREDICTION, {"model": "lcu"},
                           pricing=_SAMPLING_COST, circuit=True),
    DYSON := NamedMethod("dyson", "rescaled Dyson (L1)", PURPLE, _DYSON, Tuning.OWN, {"model": "lcu"},
                         pricing=_DYSON_COST, rescaled=True, dense=True),
    NamedMethod("dyson-sparse", "sparse Dyson", PURPLE, _DYSON, Tuning.OWN, {"model": "sparse"},
                rescaled=True, dense=True),
    PLAIN_DYSON := NamedMethod("dyson-plain", "plain Dyson (L∞)", SKY, _DYSON, Tuning.OWN, {"model": "lcu"},
                               pricing=_DYSON_COST, dense=True),
    WINDOW_DYSON := NamedMethod("dyson-window", "Dyson on the window (L∞)", SKY, pricing=_WINDOW_COST),
    RESCALED_WINDOW_DYSON := NamedMethod("dyson-window-rescaled", "rescaled Dyson on the window (L1)", PURPLE,
                                         pricing=_WINDOW_COST, rescaled=True),
    NamedMethod("averaging", "Hamiltonian averaging", GREY, "scatter.methods.averaging:Averaging", Tuning.DOUBLING,
                dense=True),
    *(NamedMethod(f"product{order}", f"order {order}", ORANGE, _PRODUCT, Tuning.DOUBLING, {"order": order},
                  circuit=True) for order in _ORDERS),
    *(NamedMethod(f"product{order}-rescaled", f"order {order}, rescaled", BLUE, _PRODUCT, Tuning.DOUBLING,
                  {"order": order}, rescaled=True, circuit=True) for order in _ORDERS),
    *(NamedMethod(f"product{order}-adaptive", f"order {order}, adaptive (L1)", ORANGE, _ADAPTIVE, Tuning.BISECTION,
                  {"order": order}, pricing=_FORMULA_COST, rescaled=True, circuit=True) for order in _ORDERS),
    HYBRID := NamedMethod("hybrid", "hybrid (L1)", WINE, "scatter.methods.hybrid.method:Hybrid", Tuning.PILOTS,
                          pricing="scatter.costs.rotations:HYBRID_FORMULA", rescaled=True, circuit=True),
    _qubitization("qubitization-rescaled", "rescaled qubitization (L1)", BLACK, "rescaled"),
    _qubitization("qubitization", "qubitization on the window (L∞)", GREY, "window"),
    _qubitization("qubitization-uniform", "uniform qubitization (L∞)", GREY, "uniform"),
    _qubitization("qubitization-random", "random qubitization (L1)", BLUE, "random"),
    _qubitization("qubitization-random-uniform", "uniform random qubitization (L∞)", RED, "random-uniform"),
)
# fmt: on

#: Every method by its name, in the order in which they are listed and drawn.
METHODS = {row.name: row for row in _ROWS}
#: The paper's two algorithms, each with its counterpart in plain time.
PAPERS_METHODS = (QDRIFT, UNIFORM, DYSON, PLAIN_DYSON)
#: The rows of qubitization, by their `kind`.
QUBITIZATIONS = {row.settings["kind"]: row for row in _ROWS if "kind" in row.settings}


def simulated_names() -> tuple[str, ...]:
    """List the methods that a recipe may ask to run."""
    return tuple(name for name, row in METHODS.items() if row.algorithm)


def circuit_names() -> tuple[str, ...]:
    """List the methods that can be exported as circuits."""
    return tuple(name for name, row in METHODS.items() if row.circuit)
