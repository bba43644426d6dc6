"""What L1 scaling gains in Toffolis, from helium to N2 + N2: the tables of docs/costs.md, and figures/toffolis.png.

python -m benchmarks.costs
"""

from dataclasses import dataclass

import numpy as np

import scatter
from benchmarks import pages
from scatter.costs import Cost, Sizes, cheapest, price_answer, table
from scatter.costs.cost import PARTS
from scatter.methods.catalogue import METHODS
from scatter.palette import BLACK, BLUE, GREY, PURPLE, RED
from scatter.reports.figure_style import FRAME_NAMES, figure, plain_ticks, three_digits

ERROR, SMALL_ERROR = 0.01, 1e-6
#: Each pair's shipped recipe. All are in 6-31G, with every orbital and every electron.
PAIRS = {
    "He + He, thermal": "helium",
    "He²⁺ + He, 1 keV/u": "alpha-helium",
    "H₂ + H₂, 5 keV/u": "h2-h2",
    "Ne + He, 5 keV/u": "neon-helium",
    "H⁺ + H₂O, 5 keV/u": "proton-water",
    "N₂ + N₂, thermal": "nitrogen",
}
#: The pairs whose every method is listed.
DETAILED = ("helium", "proton-water", "nitrogen")


@dataclass(frozen=True)
class Priced:
    """One pair's sizes in each frame, and its rows with their frames at each error."""

    name: str
    sizes: dict[str, Sizes]
    rows: dict[float, list[tuple[str, Cost]]]

    def best(self, error: float = ERROR, frame: str | None = None, **values: str) -> tuple[str, Cost]:
        """The cheapest row that has these `values`, and its frame."""
        rows = [
            (own, row)
            for own, row in self.rows[error]
            if frame in (None, own) and all(getattr(row, key) == value for key, value in values.items())
        ]
        row = cheapest(row for _, row in rows)
        return next(each for each in rows if each[1] is row)

    def gain(self, error: float = ERROR) -> float:
        return self.best(error, scaling="Linf")[1].toffolis / self.best(error, scaling="L1")[1].toffolis

    @property
    def dyson_gain(self) -> float:
        return self.best(method="dyson-plain")[1].toffolis / self.best(method="dyson")[1].toffolis

    @property
    def norm_gain(self) -> float:
        rate = self.sizes["coulomb"].rates["lcu"]
        return rate.linf / rate.l1


def priced(name: str, shipped: str) -> Priced:
    document = scatter.load_recipe(shipped, {"simulation.methods": "none", "basis": "6-31g"}).resolved()
    document.pop("qubits", None)
    for fragment in (document["projectile"], document["target"]):
        fragment.pop("active_orbitals", None)
        fragment["frozen_core"] = 0
    collision = scatter.prepare(document)
    sizes = {frame: collision.sizes(frame) for frame in collision.norms.frames}
    rows = {
        error: [(frame, row) for frame, each in sizes.items() for row in table(each, error)]
        for error in (ERROR, SMALL_ERROR)
    }
    return Priced(name, sizes, rows)


def described(frame: str, row: Cost) -> str:
    return f"{three_digits(row.toffolis)}: `{row.method}`, {FRAME_NAMES[frame]}, `{row.model}`"


def gains_table(pairs: list[Priced]) -> str:
    rows = (
        [
            pair.name,
            pair.sizes["lab"].qubits,
            described(*pair.best(scaling="L1")),
            described(*pair.best(scaling="Linf")),
            f"{pair.gain():.2f}",
            f"{pair.gain(SMALL_ERROR):.2f}",
        ]
        for pair in pairs
    )
    return pages.table(["pair", "qubits", "fewest Toffolis, L1", "fewest Toffolis, L∞", "gain", "gain at 1e-6"], rows)


def frames_table(pairs: list[Priced]) -> str:
    frames = list(pairs[0].sizes)
    rows = (
        [pair.name, *(three_digits(pair.best(frame=frame, method="dyson")[1].toffolis) for frame in frames)]
        for pair in pairs
    )
    return pages.table(["rescaled Dyson", *(FRAME_NAMES[frame] for frame in frames)], rows)


def methods_table(pairs: list[Priced]) -> str:
    priced = [name for name, row in METHODS.items() if row.pricing]
    rows = ([f"`{name}`", *(three_digits(pair.best(method=name)[1].toffolis) for pair in pairs)] for name in priced)
    return pages.table(["method", *(pair.name for pair in pairs)], rows)


def parts_table(pairs: list[Priced]) -> str:
    rows = []
    for pair in pairs:
        for method in ("dyson", "qubitization"):
            frame, row = pair.best(method=method)
            shares = (f"{row.parts.get(part, 0) / row.toffolis:.0%}" for part in PARTS)
            rows.append(
                [pair.name, described(frame, row), f"{row.logical_qubits:,}", three_digits(row.queries), *shares]
            )
    return pages.table(["pair", "Toffolis", "logical qubits", "queries", *PARTS], rows)


def answers_table(pairs: list[Priced]) -> str:
    rows = []
    for pair in pairs:
        frame, row = pair.best()
        found = price_answer(pair.sizes[frame], row, ERROR)
        for name, each in (("sampling", found.sampling), ("amplitude estimation", found.amplitude_estimation)):
            machine = each.machine
            needs = (machine.physical_error, machine.physical_qubits, machine.hours) if machine else ()
            cells = [three_digits(value) for value in (each.evolutions, each.toffolis, *needs)]
            rows.append([pair.name, name, *cells, *["none"] * (3 - len(needs))])
    return pages.table(["pair", "by", "evolutions", "Toffolis", "physical error", "physical qubits", "hours"], rows)


def draw(pairs: list[Priced]) -> None:
    places = np.arange(len(pairs))
    title = "What L1 scaling gains, with every oracle priced (6-31G, guaranteed error of 0.01)"
    with figure(pages.ROOT / "figures" / "toffolis", (9, 5), (1, 2), title, sharey=True) as (_, (counts, gains)):
        for values, label, style in (
            ({"method": "dyson"}, "rescaled Dyson (L1)", {"marker": "s", "color": PURPLE, "ms": 5}),
            ({"scaling": "Linf"}, "best L∞ method", {"marker": "o", "color": RED, "mfc": "none", "ms": 10}),
            ({"scaling": "L1"}, "best L1 method", {"marker": "o", "color": BLACK, "ms": 5}),
        ):
            counts.semilogx([pair.best(**values)[1].toffolis for pair in pairs], places, ls="", label=label, **style)
        counts.set_yticks(places, [f"{pair.name}\n{pair.sizes['lab'].qubits} qubits" for pair in pairs])
        counts.set(xlabel="Toffolis, each in its best frame and encoding", ylim=(len(pairs) - 0.5, -0.5))
        gains.axvline(1, color=GREY, linewidth=0.8)
        for values, label, style in (
            ([pair.norm_gain for pair in pairs], "the norms alone, Coulomb frame", {"marker": "x", "color": GREY}),
            ([pair.dyson_gain for pair in pairs], "rescaled against plain Dyson", {"marker": "s", "color": PURPLE}),
            ([pair.gain(SMALL_ERROR) for pair in pairs], "best against best, at 1e-6", {"marker": "D", "color": BLUE}),
            ([pair.gain() for pair in pairs], "best against best", {"marker": "o", "color": BLACK}),
        ):
            gains.semilogx(values, places, ls="", ms=5, label=label, **style)
        for place, pair in enumerate(pairs):
            gains.annotate(f"{pair.gain():.2f}", (pair.gain(), place), (0, 6), textcoords="offset points")
        gains.set(xlabel="gain: the L∞ cost over the L1 cost", xlim=(0.8, None))
        plain_ticks(gains.xaxis)
        for panel in (counts, gains):
            panel.grid(axis="y", color=GREY, alpha=0.2)
            panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=1)


def write(pairs: list[Priced]) -> None:
    detailed = [pair for pair in pairs if PAIRS[pair.name] in DETAILED]
    pages.rewrite("costs.md", "gains", gains_table(pairs))
    pages.rewrite("costs.md", "frames", frames_table(pairs))
    for name, make in (("methods", methods_table), ("parts", parts_table), ("answers", answers_table)):
        pages.rewrite("costs.md", name, make(detailed))
    draw(pairs)


if __name__ == "__main__":
    write([priced(name, shipped) for name, shipped in PAIRS.items()])
