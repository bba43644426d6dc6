"""The helium study's figures and the narrowing pulse, for figures/: `make figures`."""

import shutil

import numpy as np

import scatter
from benchmarks.pages import ROOT, rewrite, table
from scatter.costs import infidelity_constants
from scatter.workflows.figure_style import METHOD_COLOURS, METHOD_NAMES, figure, legend_below
from scatter.workflows.study import findings
from scatter.workflows.study.figures import FIGURES

NARROWING = (1, 3, 10, 30, 100, 300, 1000)
INFIDELITY, DYSON_ERROR = 0.01, 1e-6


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
    for name, constant in zip(("qdrift", "uniform"), infidelity_constants(hamiltonian, state), strict=True):
        method = scatter.QDrift(steps=round(constant / INFIDELITY), shots=400, rescaled=name == "qdrift")
        infidelity = 1 - np.mean(np.abs(scatter.simulate(hamiltonian, state, method).states @ exact.conj()) ** 2)
        # The infidelity falls as 1 / steps, which carries the run to exactly the target.
        found[name] = method.steps * infidelity / INFIDELITY
    for name in ("dyson", "dyson-plain"):
        result = scatter.simulate(hamiltonian, state, scatter.Dyson(DYSON_ERROR, rescaled=name == "dyson"))
        if np.linalg.norm(result.states[0] - exact) > DYSON_ERROR:
            raise AssertionError(f"{name} missed its error at a narrowing of {narrowing}.")
        found[name] = result.details["queries"]
    return found


def draw_pulse() -> None:
    costs = [pulse_costs(each) for each in NARROWING]
    panels = {
        ("qdrift", "uniform"): f"steps for infidelity {INFIDELITY:g} (run)",
        ("dyson", "dyson-plain"): f"queries for error {DYSON_ERROR:g} (run)",
    }
    with figure(ROOT / "figures" / "pulse", (8, 3.4), (1, 2)) as (drawn, axes):
        for panel, (names, label) in zip(axes, panels.items(), strict=True):
            for name, style in zip(names, (".-", ".--"), strict=True):
                panel.loglog(
                    NARROWING,
                    [each[name] for each in costs],
                    style,
                    color=METHOD_COLOURS[name],
                    label=METHOD_NAMES[name],
                )
            panel.set(xlabel="narrowing of a pulse of fixed area", ylabel=label)
        legend_below(drawn, 4)
    rows = ([METHOD_NAMES[name], f"{costs[0][name]:,.0f}", f"{costs[-1][name]:,.0f}"] for name in METHOD_NAMES)
    rewrite("methods.md", "pulse", table(["method", "widest pulse (run)", "1,000 times narrower (run)"], rows))


def main() -> None:
    draw_pulse()
    done = scatter.study("helium", ROOT / "results" / "helium-study", overwrite=True)
    for name, _, _ in FIGURES:
        shutil.copyfile(done.folder / f"{name}.png", ROOT / "figures" / f"helium_{name}.png")
    sections = {
        "The paper's Figure 1": ("paper_figure", findings.paper),
        "The path": ("paths", findings.paths),
        "The potential": ("potential", findings.potential),
        "Norms": ("norms", findings.norms),
        "Costs": ("costs", findings.costs),
        "Measured errors": ("errors", findings.errors),
        "What the gain depends on": ("scans", findings.scans),
        "Product formulas": ("product", findings.product),
    }
    parts = ["\n".join(f"- {sentence}" for sentence in findings.headline(done.summary))]
    for heading, (name, write) in sections.items():
        parts += [f"## {heading}", *write(done.summary), f"![{heading}](../figures/helium_{name}.png)"]
    rewrite("helium.md", "study", "\n\n".join(parts))


if __name__ == "__main__":
    main()
