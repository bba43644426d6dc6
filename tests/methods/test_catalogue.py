"""The table of names, against the methods that it builds."""

import subprocess
import sys

import pytest

from scatter import Averaging, Dyson, PauliHamiltonian, ProductFormula, QDrift, to_qasm
from scatter.costs import costs
from scatter.errors import InputError
from scatter.methods.catalogue import METHODS, PAPERS_METHODS, Request, circuit_names, simulated_names

HAMILTONIAN = PauliHamiltonian.from_functions({"X": lambda t: t, "Z": 0.5}, 1.0)
REQUEST = Request(error=0.25, steps=3, shots=5, seed=7)


def test_each_name_means_its_method():
    expected = {
        "qdrift": QDrift(3, 5, 7, model="lcu"),
        "uniform": QDrift(3, 5, 7, model="lcu", rescaled=False),
        **{f"qdrift-{model}": QDrift(3, 5, 7, model=model) for model in ("lc", "sparse", "whole")},
        "dyson": Dyson(0.25, "lcu"),
        "dyson-sparse": Dyson(0.25, "sparse"),
        "dyson-plain": Dyson(0.25, "lcu", rescaled=False),
        "averaging": Averaging(3),
        **{f"product{order}": ProductFormula(order, 3) for order in (1, 2, 4)},
        **{f"product{order}-rescaled": ProductFormula(order, 3, rescaled=True) for order in (1, 2, 4)},
    }
    assert {name: METHODS[name].build(REQUEST) for name in expected} == expected


@pytest.mark.parametrize("name", simulated_names())
def test_the_methods_listed_with_a_circuit_are_those_that_have_one(name):
    method = METHODS[name].build(REQUEST)
    if name in circuit_names():
        assert "rz(" in to_qasm(HAMILTONIAN, method)
    else:
        with pytest.raises(InputError, match="no circuit"):
            to_qasm(HAMILTONIAN, method)


def test_the_methods_listed_as_priced_are_those_with_gate_counts():
    counted = {
        (cost.method, cost.scaling) for cost in costs(HAMILTONIAN, 0.1) if cost.total_gates and cost.gate_scaling
    }
    assert counted == {(row.name, "L1" if row.rescaled else "Linf") for row in PAPERS_METHODS}


def test_importing_the_table_is_light():
    code = "import sys, scatter.methods.catalogue; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "scatter.methods.catalogue" in modules
    assert not {"numba", "pyscf", "matplotlib", "scipy.sparse"} & modules
