"""Collisions and other time-dependent Hamiltonians, simulated and priced with L1-norm algorithms.

The names here and in `scatter.costs` are the public interface. All other modules are internal.
Each name is imported on first use, so that importing the package itself takes no time.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

if TYPE_CHECKING:
    from scatter.collision.collision import Collision
    from scatter.encoding.operators import qubit_operator
    from scatter.errors import AccuracyWarning, ComputationError, InputError
    from scatter.hamiltonians.linear import LinearCombination
    from scatter.hamiltonians.norms.kinds import norm, sparsity
    from scatter.hamiltonians.norms.profile import Profile
    from scatter.hamiltonians.pauli import PauliHamiltonian
    from scatter.hamiltonians.sparse import SparseHamiltonian
    from scatter.jobs.prepare import prepare
    from scatter.jobs.run.job import run
    from scatter.jobs.study.job import Study, study
    from scatter.jobs.sweep.job import Sweep, sweep
    from scatter.methods.adaptive import AdaptiveFormula
    from scatter.methods.averaging import Averaging
    from scatter.methods.channel import averaged_channel
    from scatter.methods.circuits import to_cirq, to_qasm
    from scatter.methods.dyson import Dyson
    from scatter.methods.exact import Exact
    from scatter.methods.hybrid.method import Hybrid
    from scatter.methods.method import Result
    from scatter.methods.product import ProductFormula
    from scatter.methods.qdrift import QDrift
    from scatter.methods.simulate import simulate
    from scatter.recipes.recipe import Recipe, load_recipe
    from scatter.storage.run_file import Run, load_run

__all__ = [
    "AccuracyWarning",
    "AdaptiveFormula",
    "Averaging",
    "Collision",
    "ComputationError",
    "Dyson",
    "Exact",
    "Hybrid",
    "InputError",
    "LinearCombination",
    "PauliHamiltonian",
    "ProductFormula",
    "Profile",
    "QDrift",
    "Recipe",
    "Result",
    "Run",
    "SparseHamiltonian",
    "Study",
    "Sweep",
    "averaged_channel",
    "load_recipe",
    "load_run",
    "norm",
    "prepare",
    "qubit_operator",
    "run",
    "simulate",
    "sparsity",
    "study",
    "sweep",
    "to_cirq",
    "to_qasm",
]

_HOMES = {
    "recipes.recipe": ("Recipe", "load_recipe"),
    "encoding.operators": ("qubit_operator",),
    "errors": ("AccuracyWarning", "ComputationError", "InputError"),
    "hamiltonians.norms.profile": ("Profile",),
    "hamiltonians.linear": ("LinearCombination",),
    "hamiltonians.norms.kinds": ("norm", "sparsity"),
    "hamiltonians.pauli": ("PauliHamiltonian",),
    "hamiltonians.sparse": ("SparseHamiltonian",),
    "storage.run_file": ("Run", "load_run"),
    "methods.channel": ("averaged_channel",),
    "methods.circuits": ("to_cirq", "to_qasm"),
    "methods.adaptive": ("AdaptiveFormula",),
    "methods.averaging": ("Averaging",),
    "methods.dyson": ("Dyson",),
    "methods.exact": ("Exact",),
    "methods.hybrid.method": ("Hybrid",),
    "methods.method": ("Result",),
    "methods.product": ("ProductFormula",),
    "methods.qdrift": ("QDrift",),
    "methods.simulate": ("simulate",),
    "collision.collision": ("Collision",),
    "jobs.prepare": ("prepare",),
    "jobs.run.job": ("run",),
    "jobs.study.job": ("Study", "study"),
    "jobs.sweep.job": ("Sweep", "sweep"),
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                value = globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
