"""Collisions and other time-dependent Hamiltonians, simulated and priced with quantum algorithms.

For a collision, start with `run`, `sweep` or `prepare`. For your own Hamiltonian, start with `PauliHamiltonian` and
`simulate`, and for your own algorithm with `Method` and `rank`. Toffoli gates are counted in `scatter.costs`.

The names here and in `scatter.costs` are the public interface. All other modules are internal.
Each name is imported on first use, so that importing the package itself takes no time.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

# The public names, by the module that defines them.
_HOMES = {
    "collision.collision": ["Collision"],
    "encoding.operators": ["qubit_operator"],
    "errors": ["AccuracyWarning", "ComputationError", "InputError"],
    "hamiltonians.conversion": ["to_qiskit", "to_qutip"],
    "hamiltonians.linear": ["LinearCombination"],
    "hamiltonians.norms.kinds": ["norm", "sparsity"],
    "hamiltonians.norms.profile": ["Profile"],
    "hamiltonians.pauli": ["PauliHamiltonian"],
    "hamiltonians.sparse": ["SparseHamiltonian"],
    "jobs.prepare": ["prepare"],
    "jobs.ranking": ["rank"],
    "jobs.run.job": ["run"],
    "jobs.study.job": ["Study", "study"],
    "jobs.sweep.job": ["sweep"],
    "methods.adaptive": ["AdaptiveFormula"],
    "methods.averaging": ["Averaging"],
    "methods.channel": ["averaged_channel"],
    "methods.circuits": ["to_cirq", "to_qasm"],
    "methods.dyson": ["Dyson"],
    "methods.qubitization.export": ["to_qualtran"],
    "methods.qubitization.method": ["Qubitization"],
    "methods.exact": ["Exact"],
    "methods.hybrid.method": ["Hybrid"],
    "methods.method": ["Method", "Result"],
    "methods.product": ["ProductFormula"],
    "methods.qdrift": ["QDrift"],
    "methods.simulate": ["simulate"],
    "recipes.recipe": ["Recipe", "load_recipe"],
    "reports.run.report": ["Run", "load_run"],
    "reports.sweep.report": ["Sweep"],
}

if TYPE_CHECKING:
    # Editors and type checkers cannot follow the imports below, and read these instead.
    from scatter import costs as costs
    from scatter.collision.collision import Collision as Collision
    from scatter.encoding.operators import qubit_operator as qubit_operator
    from scatter.errors import AccuracyWarning as AccuracyWarning
    from scatter.errors import ComputationError as ComputationError
    from scatter.errors import InputError as InputError
    from scatter.hamiltonians.conversion import to_qiskit as to_qiskit
    from scatter.hamiltonians.conversion import to_qutip as to_qutip
    from scatter.hamiltonians.linear import LinearCombination as LinearCombination
    from scatter.hamiltonians.norms.kinds import norm as norm
    from scatter.hamiltonians.norms.kinds import sparsity as sparsity
    from scatter.hamiltonians.norms.profile import Profile as Profile
    from scatter.hamiltonians.pauli import PauliHamiltonian as PauliHamiltonian
    from scatter.hamiltonians.sparse import SparseHamiltonian as SparseHamiltonian
    from scatter.jobs.prepare import prepare as prepare
    from scatter.jobs.ranking import rank as rank
    from scatter.jobs.run.job import run as run
    from scatter.jobs.study.job import Study as Study
    from scatter.jobs.study.job import study as study
    from scatter.jobs.sweep.job import sweep as sweep
    from scatter.methods.adaptive import AdaptiveFormula as AdaptiveFormula
    from scatter.methods.averaging import Averaging as Averaging
    from scatter.methods.channel import averaged_channel as averaged_channel
    from scatter.methods.circuits import to_cirq as to_cirq
    from scatter.methods.circuits import to_qasm as to_qasm
    from scatter.methods.dyson import Dyson as Dyson
    from scatter.methods.exact import Exact as Exact
    from scatter.methods.hybrid.method import Hybrid as Hybrid
    from scatter.methods.method import Method as Method
    from scatter.methods.method import Result as Result
    from scatter.methods.product import ProductFormula as ProductFormula
    from scatter.methods.qdrift import QDrift as QDrift
    from scatter.methods.qubitization.export import to_qualtran as to_qualtran
    from scatter.methods.qubitization.method import Qubitization as Qubitization
    from scatter.methods.simulate import simulate as simulate
    from scatter.recipes.recipe import Recipe as Recipe
    from scatter.recipes.recipe import load_recipe as load_recipe
    from scatter.reports.run.report import Run as Run
    from scatter.reports.run.report import load_run as load_run
    from scatter.reports.sweep.report import Sweep as Sweep
else:
    __all__ = sorted(name for names in _HOMES.values() for name in names)

    def __getattr__(name: str) -> object:
        if name == "costs":
            return import_module("scatter.costs")
        for module, names in _HOMES.items():
            if name in names:
                value = globals()[name] = getattr(import_module(f"scatter.{module}"), name)
                return value
        raise AttributeError(f"module 'scatter' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "costs"]
