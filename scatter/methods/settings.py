"""The methods that `simulate` accepts. Each holds settings only, and knows no Hamiltonian."""

from dataclasses import dataclass
from numbers import Integral, Real

from scatter.errors import InputError

QDRIFT_MODELS = ("lcu", "lc", "sparse", "whole")
DYSON_MODELS = ("lcu", "lcu-max", "sparse")
#: Below this, round-off in the emulation would exceed the error that was asked for.
MIN_ERROR = 1e-12


def check_count(name: str, value: object, least: int = 1) -> int:
    """`value` as a plain int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")
    return int(value)


def check_error(value: object, least: float = MIN_ERROR) -> float:
    """`value` as a plain float, if it is an error between `least` and 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= 1:
        raise InputError(f"error is {value!r}. Give a number between {least:g} and 1, such as 1e-3.")
    return float(value)


def _check_model(model: object, choices: tuple[str, ...]) -> None:
    if model is not None and model not in choices:
        raise InputError(f"model is {model!r}. Choose from {', '.join(choices)}, or leave it out.")


def _check_clock(rescaled: object) -> None:
    if not isinstance(rescaled, bool):
        raise InputError(f"rescaled is {rescaled!r}. Give True or False.")


@dataclass(frozen=True)
class Exact:
    """The reference solution. `error` is the target for the distance from the true state."""

    error: float = 1e-8

    def __post_init__(self) -> None:
        object.__setattr__(self, "error", check_error(self.error))


@dataclass(frozen=True)
class QDrift:
    """Continuous qDRIFT, for `steps` samples or as many as bound the diamond-norm distance by `error`.

    `model` says what one sample exponentiates: a Pauli string ("lcu"), a term of a linear combination
    ("lc"), a 1-sparse term ("sparse") or all of H(t) ("whole"). None is the Hamiltonian's own model.
    With `rescaled=False` times are drawn uniformly, as by Poulin et al.
    """

    steps: int | None = None
    shots: int = 1
    seed: int = 0
    error: float | None = None
    model: str | None = None
    rescaled: bool = True

    def __post_init__(self) -> None:
        if (self.steps is None) == (self.error is None):
            raise InputError("qDRIFT needs exactly one of steps and error, as in QDrift(steps=1000).")
        if self.steps is not None:
            object.__setattr__(self, "steps", check_count("steps", self.steps))
        else:
            object.__setattr__(self, "error", check_error(self.error))
        object.__setattr__(self, "shots", check_count("shots", self.shots))
        object.__setattr__(self, "seed", check_count("seed", self.seed, least=0))
        _check_model(self.model, QDRIFT_MODELS)
        _check_clock(self.rescaled)


@dataclass(frozen=True)
class Dyson:
    """The truncated Dyson series with oblivious amplitude amplification, to a spectral-norm `error`.

    `model` sets the rate Λ(t): Σ_l |α_l| ("lcu"), the paper's L max_l |α_l| ("lcu-max") or d ‖H‖_max
    ("sparse"). None is "lcu" for Pauli strings and "sparse" otherwise. With `rescaled=False` the rate
    is held at its maximum.
    """

    error: float = 1e-6
    model: str | None = None
    rescaled: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "error", check_error(self.error))
        _check_model(self.model, DYSON_MODELS)
        _check_clock(self.rescaled)


@dataclass(frozen=True)
class Averaging:
    """The exponential of ∫H dt on each of `steps` intervals: of equal length, or if `rescaled` weight."""

    steps: int
    rescaled: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", check_count("steps", self.steps))
        _check_clock(self.rescaled)


@dataclass(frozen=True)
class ProductFormula:
    """A product formula of `order` 1, 2 or 4, on `steps` intervals of the plain or the rescaled clock."""

    order: int
    steps: int
    rescaled: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.order, bool) or not isinstance(self.order, Integral) or self.order not in (1, 2, 4):
            raise InputError(f"order is {self.order!r}. Product formulas have order 1, 2 or 4.")
        object.__setattr__(self, "order", int(self.order))
        object.__setattr__(self, "steps", check_count("steps", self.steps))
        _check_clock(self.rescaled)


Method = Exact | QDrift | Dyson | Averaging | ProductFormula
