"""Methods written outside the package are emulated, exported, tuned and priced as ours are."""

import ast
import inspect
import subprocess
import sys
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import expm

import scatter
from scatter import InputError
from tests.hamiltonians import systems


@dataclass(frozen=True)
class Trotter(scatter.Method):
    """The same rotations as `ProductFormula(1, steps)`, one at a time."""

    steps: int

    def rotations(self, hamiltonian, rng):
        for start, stop in pairwise(np.linspace(0, hamiltonian.duration, self.steps + 1)):
            for string, coefficient in enumerate(hamiltonian.coefficients((start + stop) / 2)):
                yield (start + stop) / 2, string, coefficient * (stop - start)


@dataclass(frozen=True)
class Splitting(scatter.Method):
    steps: int
    each: float | None = 100

    def run(self, hamiltonian, state, progress):
        frame, matrix = self.frame_propagator(hamiltonian), self.interaction_matrix(hamiltonian)
        for start, stop in pairwise(np.linspace(0, hamiltonian.duration, self.steps + 1)):
            middle = (start + stop) / 2
            kick = expm(-1j * (stop - start) * matrix(middle).toarray())
            state = frame(kick @ frame(state, start, middle), middle, stop)
        return scatter.Result(state, self.steps, details={"toffolis": self.each * self.steps} if self.each else {})


@dataclass(frozen=True)
class Yielding(scatter.Method):
    items: tuple = ()
    steps: int = 1

    def rotations(self, hamiltonian, rng):
        return self.items


class Misspelt(scatter.Method):
    def run(self, hamiltonian, state, progress):
        return scatter.Result(state, 1, details={"Toffoli": 10**6, "rotations": 10})


PULSE = {"XI": lambda t: 2 * np.exp(-((t - 2) ** 2)), "ZZ": 0.7, "IY": np.cos, "II": 0.3}
HAMILTONIAN, STATE = scatter.PauliHamiltonian.from_functions(PULSE, 4.0), np.eye(4)[0]


def test_a_copy_of_our_formula_gets_its_steps_and_its_price():
    ranking = scatter.rank(HAMILTONIAN, [Trotter(1), scatter.ProductFormula(1, 1), "product4"], state=STATE)
    best, theirs, ours = ranking.table()
    assert best["method"] == "product4" and theirs | {"method": "product1"} == ours and ours["toffolis"] > 1000
    exact = scatter.simulate(HAMILTONIAN, STATE, scatter.Exact()).states
    reached = np.linalg.norm(scatter.simulate(HAMILTONIAN, STATE, Trotter(theirs["steps"])).states - exact)
    assert reached == pytest.approx(0.01, rel=0.03)
    assert ranking.figure().legends[0].texts[0].get_text() == "Trotter"


def test_rotations_in_a_frame_are_emulated_and_exported():
    system = systems.framed()
    hamiltonian, (state, exact) = system.hamiltonian, system.problem()
    few, many = (scatter.simulate(hamiltonian, state, Trotter(steps)) for steps in (3, 400))
    assert np.linalg.norm(many.states - exact) < 0.02 < np.linalg.norm(few.states - exact)
    calls = 3 + len(hamiltonian.frame.switches) + 1
    assert few.details == {"rotations": 3 * hamiltonian.active().sum(), "frame_calls": calls}
    assert np.linalg.norm(scatter.to_cirq(hamiltonian, Trotter(3)).unitary() @ state - few.states) < 1e-9


def test_a_string_that_the_hamiltonian_never_uses_can_be_rotated_about():
    hamiltonian = scatter.PauliHamiltonian.from_functions({"ZI": 1.0, "IX": 0.0}, 1.0)
    final = scatter.simulate(hamiltonian, STATE, Yielding(((0.5, 1, 0.3),))).states[0]
    assert final == pytest.approx(expm(-0.3j * systems.matrix("IX"))[0])


def test_the_frames_propagator_and_the_matrix_make_a_method_of_second_order():
    system = systems.framed()
    hamiltonian, (state, exact) = system.hamiltonian, system.problem()
    errors = [np.linalg.norm(scatter.simulate(hamiltonian, state, Splitting(n)).states - exact) for n in (60, 120)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)
    frame = scatter.Method.frame_propagator(hamiltonian)
    assert frame(frame(state, 0, hamiltonian.duration), hamiltonian.duration, 0) == pytest.approx(state)


def test_own_prices_no_price_and_no_convergence():
    methods = {"idle": Yielding(), "unpriced": Splitting(1, None), "priced": Splitting(1)}
    with pytest.warns(scatter.AccuracyWarning, match="idle did not reach"):
        priced, unpriced, idle = scatter.rank(HAMILTONIAN, methods, state=STATE, time_budget=0.3).table()
    assert priced["toffolis"] == pytest.approx(100 * priced["steps"], abs=1) and priced["steps"] > 10
    assert (unpriced["steps"], unpriced["toffolis"], idle["steps"]) == (priced["steps"], None, None)


def test_a_method_that_is_exact_in_one_step_takes_one_step():
    constant = scatter.PauliHamiltonian.from_functions({"XI": 1.0, "IZ": 0.5}, 1.0)
    (row,) = scatter.rank(constant, [Trotter(1)], state=STATE).table()
    assert row["steps"] == 1 and row["toffolis"] > 0


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (Yielding(((0.0, 3, 0.1),)), "integer from 0 to 2"),
        (Yielding(((0.0, -1, 0.1),)), "integer from 0 to 2"),
        (Yielding(((0.0, "XI", 0.1),)), "integer from 0 to 2"),
        (Yielding(((0.0, 0, 1j),)), "finite real"),
        (Yielding(((5.0, 0, 0.1),)), "between 0 and 4"),
        (Yielding(((0, 0.1),)), "three numbers"),
        (Yielding(None), "returned nothing"),
        (Splitting(1, -5), "count of toffolis"),
        (Misspelt(), "Write 'toffolis'"),
        (scatter.Method(), "does not define rotations"),
    ],
)
def test_faulty_methods_are_told_their_fault(method, message):
    with pytest.raises(InputError, match=message):
        scatter.simulate(HAMILTONIAN, STATE, method)


@pytest.mark.parametrize(
    ("methods", "options", "message"),
    [
        ([Trotter], {}, "with its settings"),
        ([Trotter(1), Trotter(2)], {}, "listed twice"),
        ({"dyson": Trotter(1)}, {}, "one of scatter's methods"),
        ([scatter.Exact()], {}, "not a method that can be ranked"),
        (["dyson-sparse"], {}, "not a method that can be ranked"),
        ([scatter.Method()], {}, "no steps"),
        ([], {}, "list of methods"),
        (["dyson"], {"error": 0.0}, "error is"),
        (["dyson"], {"state": None}, "initial state"),
    ],
)
def test_bad_rankings_are_refused(methods, options, message):
    with pytest.raises(InputError, match=message):
        scatter.rank(HAMILTONIAN, methods, **{"state": STATE} | options)


def test_importing_the_package_imports_nothing_and_reaches_the_costs():
    probe = "import sys, scatter; assert 'numpy' not in sys.modules; assert scatter.costs.measure"
    subprocess.run([sys.executable, "-c", probe], check=True)


def test_type_checkers_see_the_names_that_programs_get():
    imports = [node for node in ast.walk(ast.parse(inspect.getsource(scatter))) if isinstance(node, ast.ImportFrom)]
    seen = {each.name: node.module for node in imports for each in node.names if node.module.startswith("scatter.")}
    assert seen == {name: getattr(scatter, name).__module__ for name in scatter.__all__}
