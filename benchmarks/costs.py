"""What L1 scaling gains in Toffolis, from helium to N2 + N2: the tables and figures of docs/explanation/costs.md.

It also writes the worksheet in docs/how-to/recount.md.

python -m benchmarks.costs
"""

import json
import warnings
from dataclasses import dataclass

import numpy as np

import scatter
from benchmarks import pages
from scatter.costs import Sizes, price_answer
from scatter.costs.comparison import MAX_ILLUSTRATION_QUBITS, Comparison, FrameRow
from scatter.costs.cost import PARTS
from scatter.methods.catalogue import METHODS, QUBITIZATIONS
from scatter.palette import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from scatter.reports.figure_style import figure, plain_ticks
from scatter.reports.words import FRAME_NAMES, three_digits

ERROR, SMALL_ERROR = 0.01, 1e-6
FEMTOSECONDS_IN_AN_ATOMIC_UNIT = 0.024189


def straight_line(projectile: str, target: str, energy: str) -> dict:
    collision = {"energy": energy, "impact_parameter": "4 bohr"}
    return {"projectile": {"species": projectile}, "target": {"species": target}, "collision": collision}


#: Each pair's recipe. All are in 6-31G, with every orbital and every electron.
PAIRS = {
    "He + He, thermal": "helium",
    "He²⁺ + He, 1 keV/u": "alpha-helium",
    "H₂ + H₂, 5 keV/u": "h2-h2",
    "Ne + He, 5 keV/u": "neon-helium",
    "H⁺ + H₂O, 5 keV/u": "proton-water",
    "O⁶⁺ + CO, 5 keV/u": straight_line("O6+", "CO", "5 keV/u"),
    "Ar⁺ + N₂, 1 keV/u": straight_line("Ar+", "N2", "1 keV/u"),
    "N₂ + N₂, thermal": "nitrogen",
}
#: The pairs whose every method is listed.
DETAILED = ("He + He, thermal", "H⁺ + H₂O, 5 keV/u", "N₂ + N₂, thermal")
WALKS = [method.name for method in QUBITIZATIONS.values()]


@dataclass(frozen=True)
class Pair:
    """One pair's starting `separation`, its `determinants`, and its `prices` at both errors."""

    name: str
    separation: float
    determinants: int
    prices: Comparison
    finer: Comparison

    @property
    def lab(self) -> Sizes:
        return self.prices.sizes["lab"]

    @property
    def marked(self) -> str:
        return self.name + " †" * (self.lab.qubits <= MAX_ILLUSTRATION_QUBITS)


def priced(name: str, recipe: str | dict) -> Pair:
    document = scatter.load_recipe(recipe, {"simulation.methods": "none", "basis": "6-31g"}).resolved()
    document.pop("qubits", None)
    for fragment in (document["projectile"], document["target"]):
        fragment.pop("active_orbitals", None)
        fragment["frozen_core"] = 0
    prices = []
    # Each error has its own fit of the integrals.
    for error in (ERROR, SMALL_ERROR):
        collision = scatter.prepare(scatter.load_recipe(document, {"simulation.error": error}))
        prices.append(Comparison.at({frame: collision.sizes(frame) for frame in collision.norms.frames}, error))
    return Pair(name, collision.recipe.collision.separation, collision.states.sector.dimension, *prices)


def described(best: FrameRow) -> str:
    return f"`{best.row.method}`, {FRAME_NAMES[best.frame]}, `{best.row.model}`"


def ratios(prices: Comparison) -> list[str]:
    found = prices.rescaling, prices.adapting, prices.paper_over_best
    return [f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.1f}" if ratio >= 1.1 else f"{ratio:.2f}" for ratio in found]


RATIOS = ["rescaling saves", "adapting saves", "paper / best"]


def gains_table(pairs: list[Pair]) -> str:
    rows = (
        [
            pair.marked,
            pair.lab.qubits,
            f"{pair.separation:.0f} bohr, {pair.lab.duration * FEMTOSECONDS_IN_AN_ATOMIC_UNIT:,.1f} fs",
            three_digits(pair.prices.paper.toffolis),
            three_digits(pair.prices.best().toffolis),
            *ratios(pair.prices),
        ]
        for pair in pairs
    )
    return pages.table(["pair", "qubits", "start, duration", "paper's Toffolis", "best Toffolis", *RATIOS], rows)


def winners_table(pairs: list[Pair]) -> str:
    rows = []
    for pair in pairs:
        best = pair.prices.best()
        counts = (pair.determinants, best.row.logical_qubits, best.row.worksheet["table_bytes"])
        rows.append([pair.marked, described(best), *map(three_digits, counts), f"{best.row.budget['fit']:.1e}"])
    columns = ["pair", "best method", "determinants", "logical qubits", "bytes of lookup tables", "error of the fit"]
    return pages.table(columns, rows)


def finer_table(pairs: list[Pair]) -> str:
    rows = []
    for pair in pairs:
        best = pair.finer.best()
        method = f"`{best.row.method}`, {best.row.worksheet.get('rule', 'series')}"
        rows.append([pair.marked, f"{best.row.error:.1e}", method, three_digits(best.toffolis), *ratios(pair.finer)])
    return pages.table(["pair", "guaranteed error", "best method", "Toffolis", *RATIOS], rows)


def frames_table(pairs: list[Pair]) -> str:
    frames = list(pairs[0].prices.sizes)
    rows = (
        [pair.name, *(three_digits(pair.prices.best(["dyson"], frame).toffolis) for frame in frames)] for pair in pairs
    )
    return pages.table(["rescaled Dyson", *(FRAME_NAMES[frame] for frame in frames)], rows)


def methods_table(pairs: list[Pair]) -> str:
    names = [name for name, row in METHODS.items() if row.pricing]
    rows = ([f"`{name}`", *(three_digits(pair.prices.best([name]).toffolis) for pair in pairs)] for name in names)
    return pages.table(["method", *(pair.name for pair in pairs)], rows)


def parts_table(pairs: list[Pair]) -> str:
    rows = []
    for pair in pairs:
        for best in (pair.prices.paper, pair.prices.best()):
            shares = (f"{best.row.parts.get(part, 0) / best.toffolis:.0%}" for part in PARTS)
            each = three_digits(best.toffolis / best.row.queries)
            rows.append([pair.name, described(best), three_digits(best.row.queries), each, *shares])
    return pages.table(["pair", "method", "queries", "Toffolis a query", *PARTS], rows)


def answers_table(pairs: list[Pair]) -> str:
    rows = []
    for pair in pairs:
        frame, row = pair.prices.best()
        found = price_answer(pair.prices.sizes[frame], row, ERROR)
        for name, each in (("sampling", found.sampling), ("amplitude estimation", found.amplitude_estimation)):
            machine = each.machine
            needs = (machine.physical_error, machine.physical_qubits, machine.hours) if machine else ()
            cells = [three_digits(value) for value in (each.evolutions, each.state_toffolis, each.toffolis, *needs)]
            rows.append([pair.name, name, *cells, *["none"] * (3 - len(needs))])
    columns = [
        "evolutions",
        "Toffolis to prepare and read a state",
        "Toffolis in all",
        "physical error rate",
        "physical qubits",
        "hours",
    ]
    return pages.table(["pair", "by", *columns], rows)


def worksheet_text(pair: Pair) -> str:
    """Write the best row's worksheet, with its intervals as a table."""
    row = pair.prices.best().row
    sheet = dict(row.worksheet)
    columns = sheet.pop("intervals")
    entries = {"toffolis": row.toffolis, "budget": row.budget} | sheet
    short = json.loads(json.dumps(entries), parse_float=lambda text: float(f"{float(text):.7g}"))
    lines = "\n".join(f"    {key}: {json.dumps(value)}" for key, value in short.items())
    cells = ([f"{value:.6g}" for value in each] for each in zip(*columns.values(), strict=True))
    return f"\n{lines}\n\n{pages.table(list(columns), cells)}"


def draw_gains(pairs: list[Pair]) -> None:
    places = np.arange(len(pairs))
    title = "Toffoli gates for a guaranteed error of 0.01, in the 6-31G basis"
    with figure(pages.ROOT / "figures" / "toffolis", (9, 5.5), (1, 2), title, sharey=True) as (_, (counts, gains)):
        for pick, label, style in (
            (lambda each: each.paper_plain, "the paper's algorithm, not rescaled", {"marker": "s", "color": SKY}),
            (lambda each: each.paper, "the paper's algorithm", {"marker": "|", "color": PURPLE, "ms": 14, "mew": 2}),
            (
                lambda each: each.unadapted,
                "best method that does not adapt",
                {"marker": "o", "color": RED, "mfc": "none", "ms": 9},
            ),
            (lambda each: each.best(), "best method", {"marker": "o", "color": BLACK, "ms": 4}),
        ):
            counts.semilogx([pick(pair.prices).toffolis for pair in pairs], places, ls="", label=label, **style)
        counts.set_yticks(places, [f"{pair.marked}\n{pair.lab.qubits} qubits" for pair in pairs])
        counts.set(xlabel="Toffoli gates", ylim=(len(pairs) - 0.5, -0.5))
        gains.axvline(1, color=GREY, linewidth=0.8)
        for name, label, style in (
            ("rescaling", "rescaling saves the paper's algorithm", {"marker": "s", "color": GREEN}),
            ("adapting", "adapting saves the best method", {"marker": "o", "color": BLUE, "mfc": "none", "ms": 9}),
            ("paper_over_best", "the paper's algorithm over the best", {"marker": "D", "color": ORANGE}),
        ):
            gains.semilogx([getattr(pair.prices, name) for pair in pairs], places, ls="", label=label, **style)
        gains.set(xlabel="ratio of Toffoli gates", xlim=(0.8, None))
        plain_ticks(gains.xaxis)
        for panel in (counts, gains):
            panel.grid(axis="y", color=GREY, alpha=0.2)
            panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=1)


def draw_trade(pairs: list[Pair]) -> None:
    title = "More qubits for the lookups save Toffoli gates (guaranteed error of 0.01)"
    with figure(pages.ROOT / "figures" / "qubits_and_toffolis", (9, 3.6), (1, len(pairs)), title) as (_, panels):
        for panel, pair in zip(panels, pairs, strict=True):
            for name, marker in ((pair.prices.best(WALKS).row.method, "o"), ("dyson", "s")):
                qubits, toffolis = np.array(pair.prices.against_qubits(name)).T
                panel.loglog(qubits, toffolis, marker=marker, color=METHODS[name].colour, label=METHODS[name].label)
            panel.set(title=pair.name, xlabel="logical qubits", xlim=(100, 12_000))
        panels[0].set_ylabel("Toffoli gates")
        panels[0].legend(loc="center")


def write(pairs: list[Pair]) -> None:
    detailed = [pair for pair in pairs if pair.name in DETAILED]
    for name, make in (
        ("gains", gains_table),
        ("winners", winners_table),
        ("finer", finer_table),
        ("frames", frames_table),
    ):
        pages.rewrite("explanation/costs.md", name, make(pairs))
    for name, make in (("methods", methods_table), ("parts", parts_table), ("answers", answers_table)):
        pages.rewrite("explanation/costs.md", name, make(detailed))
    pages.rewrite("how-to/recount.md", "worksheet", worksheet_text(pairs[0]))
    draw_gains(pairs)
    draw_trade(detailed)


if __name__ == "__main__":
    # The bases are chosen for their sizes, and not for their cross sections.
    warnings.simplefilter("ignore", scatter.AccuracyWarning)
    write([priced(name, recipe) for name, recipe in PAIRS.items()])
