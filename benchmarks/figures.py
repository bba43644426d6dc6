"""The README's collision, the narrowing pulse and the helium study, for figures/: `make figures`."""

import numpy as np

import scatter
from benchmarks.pages import ROOT, rewrite, shrink, table
from scatter.costs import infidelity_constants
from scatter.methods.catalogue import DYSON, METHODS, PLAIN_DYSON, QDRIFT, UNIFORM, Request
from scatter.reports.figure_style import figure, legend_below, method_style
from scatter.reports.study.figures import FIGURES
from scatter.reports.study.fits import power_law
from scatter.reports.study.report import as_markdown
from scatter.reports.words import method_label

NARROWING = (1, 3, 10, 30, 100, 300, 1000)
INFIDELITY, DYSON_ERROR, FORMULA_ERROR = 0.01, 1e-6, 1e-6
FORMULAS = tuple(METHODS[f"product{order}{clock}"] for order in (2, 4) for clock in ("-adaptive", ""))


def pulse(narrowing: float) -> scatter.PauliHamiltonian:
    """Two Gaussians that do not commute, with areas that stay the same as they narrow."""
    width = 0.15 / narrowing

    def bump(shift: float, area: float):
        return lambda t: area * np.exp(-(((t - 0.5) / width - shift) ** 2)) / (width * np.sqrt(np.pi))

    return scatter.PauliHamiltonian.from_functions(
        {"XI": bump(-0.4, 1.2), "ZY": bump(0.4, 0.9)}, 1.0, breakpoints=[0.5]
    )


def pulse_costs(narrowing: float) -> dict[str, float]:
    """Each method's cost at a fixed error, which a run confirms."""
    hamiltonian, state, found = pulse(narrowing), np.array([1, 0, 0, 0]), {}
    exact = scatter.simulate(hamiltonian, state, scatter.Exact(1e-10)).states[0]
    for named, constant in zip((QDRIFT, UNIFORM), infidelity_constants(hamiltonian, state), strict=True):
        method = named.build(Request(steps=round(constant / INFIDELITY), shots=400))
        infidelity = 1 - np.mean(np.abs(scatter.simulate(hamiltonian, state, method).states @ exact.conj()) ** 2)
        # The infidelity falls as 1 / steps, which carries the run to exactly the target.
        found[named.name] = method.steps * infidelity / INFIDELITY
    for named in (DYSON, PLAIN_DYSON):
        result = scatter.simulate(hamiltonian, state, named.build(Request(DYSON_ERROR)))
        if np.linalg.norm(result.states[0] - exact) > DYSON_ERROR:
            raise AssertionError(f"{named.name} missed its error at a narrowing of {narrowing}.")
        found[named.name] = result.details["queries"]
    return found | {named.name: formula_rotations(named, hamiltonian, state, exact) for named in FORMULAS}


def formula_rotations(named, hamiltonian: scatter.PauliHamiltonian, state: np.ndarray, exact: np.ndarray) -> float:
    """The rotations that the error takes, from a power law through the runs around it."""
    rotations, errors, steps = [], [], 4
    while len(errors) < 2 or errors[-2] > FORMULA_ERROR:
        result = scatter.simulate(hamiltonian, state, named.build(Request(steps=steps)))
        rotations.append(result.details["rotations"])
        errors.append(np.linalg.norm(result.states[0] - exact))
        steps = round(1.5 * steps)
    return power_law(np.array(rotations), np.array(errors), FORMULA_ERROR).cost


def draw_pulse() -> None:
    costs = [pulse_costs(each) for each in NARROWING]
    panels = {
        (QDRIFT, UNIFORM): f"steps for infidelity {INFIDELITY:g}",
        (DYSON, PLAIN_DYSON): f"queries for error {DYSON_ERROR:g}",
        FORMULAS: f"rotations for error {FORMULA_ERROR:g}",
    }
    with figure(ROOT / "figures" / "pulse", (10, 3.7), (1, 3)) as (drawn, axes):
        for panel, (methods, label) in zip(axes, panels.items(), strict=True):
            for name in (method.name for method in methods):
                panel.loglog(NARROWING, [each[name] for each in costs], label=method_label(name), **method_style(name))
            panel.set(xlabel="narrowing of a pulse of fixed area", ylabel=label)
        legend_below(drawn, 4)
    rows = ([method_label(name), f"{costs[0][name]:,.0f}", f"{costs[-1][name]:,.0f}"] for name in costs[0])
    rewrite("explanation/methods.md", "pulse", table(["method", "widest pulse", "1,000 times narrower"], rows))


def write_helium(done: scatter.Study) -> None:
    """The study's figures go to figures/, and its findings to docs/explanation/helium.md."""
    if missing := done.summary["not_computed"]:
        print(*(f"Not computed: {row['experiment']}: {row['reason']}" for row in missing), sep="\n")
    for each in FIGURES:
        shrink(done.folder / f"{each.name}.png", ROOT / "figures" / f"helium_{each.name}.png")
    rewrite(
        "explanation/helium.md", "study", as_markdown(done.summary, lambda name: f"../../figures/helium_{name}.png")
    )


def draw_collision() -> None:
    """Draw the README's collision, in which an α particle takes hydrogen's electron with a chance of about a half."""
    collision = {"energy": "10 keV/u", "impact_parameter": "4 bohr"}
    recipe = {"projectile": "He2+", "target": "H", "basis": "auto", "collision": collision}
    done = scatter.run(recipe, ROOT / "results" / "collision", overwrite=True)
    shrink(done.folder / "density.png", ROOT / "figures" / "collision.png")


def main() -> None:
    draw_collision()
    draw_pulse()
    write_helium(scatter.study("helium", ROOT / "results" / "helium-study", overwrite=True))


if __name__ == "__main__":
    main()
