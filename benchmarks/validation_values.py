"""The table in which our cross sections are kept beside the published ones, for readers and between validations."""

import csv
from dataclasses import dataclass
from typing import Any

import scatter
from benchmarks.pages import ROOT
from benchmarks.validation_cases import CASES, INDEPENDENT, STOPPING, Case, Quantity
from scatter.reports.rows import where
from scatter.storage.files import write_records

STORE = ROOT / "docs" / "reference" / "validation.csv"


@dataclass(frozen=True)
class Value:
    """One of our cross sections in cm² with its whole `error`, and the `published` ones by their source."""

    case: Case
    energy: float
    quantity: Quantity
    sigma: float
    error: float
    published: dict[str, float]

    @classmethod
    def of(cls, case: Case, row: dict[str, str]) -> "Value":
        energy, quantity = float(row["energy_kev_per_u"]), Quantity(row["channel"], row["n"], row["l"])
        theirs = {each["source"]: float(each["sigma_cm2"]) for each in case.published(energy)[quantity]}
        error = float(row["error_cm2"]) + float(row["basis_error_cm2"] or 0)
        return cls(case, energy, quantity, float(row["sigma_cm2"]), error, theirs)

    @property
    def ratio(self) -> float:
        """Ours over the nearer end of the published range. It is 1 within that range."""
        return self.sigma / min(max(self.sigma, min(self.published.values())), max(self.published.values()))

    @property
    def aim(self) -> float | None:
        return self.case.aim(self.quantity, self.energy)

    @property
    def is_missed(self) -> bool:
        return self.aim is not None and abs(self.ratio - 1) > self.aim

    @property
    def reaches(self) -> bool:
        """Whether our error bar reaches the published range."""
        return abs(self.sigma - self.sigma / self.ratio) <= self.error


def stored() -> list[dict[str, str]]:
    return list(csv.DictReader(STORE.read_text(encoding="utf-8").splitlines()))


def values(case: Case) -> list[Value]:
    return [Value.of(case, row) for row in where(stored(), **case.place)]


def _ours(case: Case, quantity: Quantity, summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Return a sweep's row for a `quantity` in a list, which is empty if it has none."""
    if quantity.channel == STOPPING:
        return [{"sigma_cm2": r["stopping_ev_cm2"], "error_cm2": r["uncertainty_ev_cm2"]} for r in summary[STOPPING]]
    if not quantity.n:
        table = "process_cross_sections" if case.electrons == INDEPENDENT else "cross_sections"
        return where(summary[table], channel=quantity.channel)
    place = {"n": int(quantity.n), "l": int(quantity.l) if quantity.l else None}
    role = "target" if quantity.channel == "excitation" else "projectile"
    return where(summary["shell_cross_sections"], channel=quantity.channel, fragment=role, **place)


def keep(case: Case, energy: float, summary: dict[str, Any]) -> None:
    """Put the values of a sweep at one energy in the place of any earlier ones. Only published quantities are kept."""
    place, levels = case.place | {"energy_kev_per_u": f"{energy:g}"}, summary["ladder"]
    rows = [row for row in stored() if not where([row], **place)]
    for quantity in case.published(energy):
        lower = [each for level in levels[:-1] for each in where(level["cross_sections"], channel=quantity.channel)]
        for row in _ours(case, quantity, summary):
            rows.append(
                place
                | quantity._asdict()
                | {
                    key: f"{row[key]:.4g}" if key in row else ""
                    for key in ("sigma_cm2", "error_cm2", "basis_error_cm2")
                }
                | {
                    "basis_levels": str(len(levels)),
                    "earlier_levels_cm2": "" if quantity.n else " ".join(f"{each['sigma_cm2']:.4g}" for each in lower),
                    "version": scatter.__version__,
                }
            )
    write(rows)


def write(rows: list[dict[str, str]]) -> None:
    """Store the `rows` in the order of the cases, each with the published values that ship now."""
    found = []
    for case in CASES:
        own = sorted(
            where(rows, **case.place), key=lambda r: (r["channel"], r["n"], r["l"], float(r["energy_kev_per_u"]))
        )
        for row in own:
            value = Value.of(case, row)
            published = "; ".join(f"{sigma:.3g} ({source})" for source, sigma in value.published.items())
            found.append(row | {"published_cm2": published, "ratio": f"{value.ratio:.3g}", "aim": value.aim})
    write_records(STORE, found)
