"""The methods in order of their Toffoli gates at the study's error, measured or guaranteed, and their figure."""

from dataclasses import dataclass
from pathlib import Path

from scatter.reports.figure_style import figure, legend_below, literal, method_style
from scatter.reports.ranking import MEASURES, Place, draw_measured, mark_error, places
from scatter.reports.rows import column, distinct, where
from scatter.reports.words import method_label
from scatter.storage.records.study import StudySummary

# Costs over this many times the least leave the figure, or the close contests would be lost in it.
_DRAWN_RANGE = 2e5


@dataclass(frozen=True)
class Ranking:
    """The methods on one `collision`, cheapest first, under each of `MEASURES` and for a `guaranteed` error."""

    collision: str
    measured: dict[str, list[Place]]
    guaranteed: list[Place]

    @property
    def columns(self) -> list[dict[str, Place]]:
        """The three rankings, each by its methods' names."""
        return [{place.method: place for place in own} for own in (*self.measured.values(), self.guaranteed)]

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(name for own in self.columns for name in own))


def rankings(summary: StudySummary) -> list[Ranking]:
    """List the ranking of the methods on each collision that has one."""
    runs, bounds = summary["tables"].get("measured", []), summary["tables"].get("guaranteed", [])
    error, found = summary["error"], []
    for collision in distinct([*bounds, *runs], "collision"):
        measured = {key: places(where(runs, collision=collision), key, error) for key in MEASURES}
        rows = sorted(where(bounds, collision=collision, error=error), key=lambda row: row["toffolis"])
        found.append(Ranking(collision, measured, [Place(row["method"], row["toffolis"]) for row in rows]))
    return found


def draw_rankings(summary: StudySummary, path: Path) -> None:
    """Draw a row of panels for each collision: the two measured errors, and then the guaranteed one."""
    tables, error, ranked = summary["tables"], summary["error"], rankings(summary)
    with figure(path, (10, 1 + 3.4 * len(ranked)), (len(ranked), 3), pdf=True, sharey="row") as (drawn, axes):
        for ranking, panels in zip(ranked, axes.reshape(-1, 3), strict=True):
            name, runs = literal(ranking.collision), where(tables.get("measured", []), collision=ranking.collision)
            for panel, key in zip(panels, MEASURES, strict=False):
                draw_measured(panel, runs, key, error)
                panel.set_title(f"{name}: measured")
            for place in ranking.guaranteed:
                rows = where(tables["guaranteed"], collision=ranking.collision, method=place.method)
                style = method_style(place.method)
                panels[2].plot(
                    column(rows, "error"), column(rows, "toffolis"), label=method_label(place.method), **style
                )
            panels[2].set(title=f"{name}: guaranteed", xlabel="diamond-norm error")
            panels[0].set_ylabel("Toffoli gates")
            for panel in panels:
                mark_error(panel, error)
            lowest, highest = panels[0].get_ylim()
            least = min(panel.dataLim.y0 for panel in panels)
            panels[0].set_ylim(max(lowest, least / 2), min(highest, _DRAWN_RANGE * least))
        legend_below(drawn, 4)
