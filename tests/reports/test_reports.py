"""What the terminal, report.html, the figures and the Python objects show of stored runs and sweeps."""

import csv
import json
import re
import tomllib
from copy import deepcopy
from dataclasses import replace
from html import unescape
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import scatter
from scatter.methods.catalogue import METHODS
from scatter.reports import figure_style, pages
from scatter.reports.rows import write_table
from scatter.reports.run.report import load_run, run_report
from scatter.reports.sweep.report import Sweep, sweep_report
from scatter.reports.terminal import as_text
from scatter.reports.words import method_label

RELEASE = Path(__file__).parent.parent / "fixtures" / "release_bd20249"
HOSTILE = '<script>alert("x")</script> $\\frac{$ \x1b[31m'
SMALL = {
    "projectile": "H+",
    "target": "H",
    "basis": "sto-3g",
    "collision": {"energy": "2 keV", "impact_parameter": "3 bohr", "separation": "12 bohr"},
    "simulation": {"methods": "qdrift,dyson", "error": 0.05, "shots": 4},
}


@pytest.fixture(scope="module")
def fresh():
    return scatter.run(SMALL, save=False)


@pytest.fixture
def sweep():
    """A released sweep, with a second energy and with grades."""
    summary = json.loads((RELEASE / "sweep" / "summary.json").read_text())
    row = next(row for row in summary["cross_sections"] if row["channel"] == "capture_1")
    summary["cross_sections"] = [
        row | {"sigma_cm2": 12e-16, "uncertainty_cm2": 0.3e-16, "quality": "good", "reason": ""},
        row
        | {"energy_kev_per_u": 20.0, "energy": "80 keV", "sigma_cm2": 40e-16, "uncertainty_cm2": 50e-16}
        | {"quality": "unreliable", "reason": "the basis is too small"},
    ]
    return Sweep(summary, RELEASE / "sweep")


def words(text):
    return " ".join(text.split())


def test_a_runs_first_screen_has_its_outcome_norms_cost_and_methods(fresh):
    summary, text = fresh.summary, as_text(run_report(fresh))
    norms = summary["norms"]["lab"]
    assert text.startswith("H⁺ on H at 2 keV, impact parameter 3 bohr; STO-3G basis, 2 qubits")
    assert len(text.splitlines()) <= 24 and max(map(len, text.splitlines())) <= 120
    assert f"captured by the projectile, {100 * summary['outcome']['totals']['capture_1']:.1f}%" in words(text)
    assert f"{norms['linf'] / norms['l1']:.2g} in Schrödinger's picture" in words(text)
    assert f"takes {summary['gains']['adapting']:.2g} times as many" in words(text)
    stated = re.search(r"(\S+) Toffoli gates", words(text))[1]
    assert float(stated.replace(",", "")) == pytest.approx(summary["cheapest"]["toffolis"], rel=5e-3)


def test_a_run_is_graded_by_the_doubts_about_its_basis():
    collision = {"energy": "2 keV/u", "impact_parameter": "3 bohr", "separation": "12 bohr"}
    pair = {"projectile": "H+", "target": "H", "collision": collision}
    fair, poor = (scatter.run(pair | {"projectile": ion}, save=False) for ion in ("H+", "He2+"))
    assert [each.summary["outcome"]["quality"] for each in (fair, poor)] == ["rough", "unreliable"]
    assert f"Unreliable, and not to be quoted: {poor.summary['outcome']['reason']}" in words(as_text(run_report(poor)))


def test_the_cost_figure_has_the_winner_on_its_own_curve(fresh):
    (panel,), best = fresh.figure("costs").axes, fresh.summary["cheapest"]
    lines = {line.get_label(): line for line in panel.lines}
    (star,) = (line for line in panel.lines if line.get_marker() == "*")
    assert star.get_xydata().tolist() == [[0.05, best["toffolis"]]] and panel.get_ylabel() == "Toffoli gates"
    loose, tight = lines[method_label(best["method"])].get_ydata()[:2]
    assert loose <= best["toffolis"] <= tight


def test_random_and_other_methods_are_listed_by_one_kind_of_error(fresh):
    table = run_report(fresh).tables["simulations"]
    cells = table.cells(fresh.table("simulations"))
    assert cells["infidelity allowed"] == ["0.05", "0.0025"]
    exact = f"(exact {fresh.summary['outcome']['totals']['capture_1']:.2%})"
    assert all(cell.endswith(exact) for cell in cells["charge changes"]) and "Toffolis" in cells
    for cell, record in zip(cells["infidelity reached"], fresh.summary["simulations"], strict=True):
        assert float(cell.split()[0]) == pytest.approx(record["infidelity"], rel=0.06)


def test_a_run_needs_no_folder_and_gives_short_text_tables_and_figures(fresh, tmp_path, monkeypatch):
    assert fresh.folder is None and len(repr(fresh)) < 120 and "H⁺ on H" in fresh._repr_html_()
    assert {row["channel"]: row["probability"] for row in fresh.table("outcome")} == fresh.summary["outcome"]["totals"]
    fresh.table("states")[0].clear()
    assert fresh.summary["outcome"]["states"][0]
    drawn = fresh.figure("norms")
    assert drawn.axes[0].lines[1].get_ydata() == pytest.approx(fresh.arrays["norms/lab/values"])
    assert "H⁺ on H at 2 keV" in drawn.get_suptitle() and drawn._repr_png_().startswith(b"\x89PNG")
    for ask in (fresh.table, fresh.figure):
        with pytest.raises(scatter.InputError, match=r"Choose one of .*norms"):
            ask("norm")
    with pytest.raises(scatter.InputError, match="no data"):
        load_run(RELEASE / "run").figure("density")
    with pytest.raises(scatter.InputError, match="save=False"):
        scatter.run(SMALL, tmp_path, save=False)


def test_the_pages_recipe_and_version_are_those_of_the_stored_run():
    run = load_run(RELEASE / "run")
    page = pages.as_html(run_report(run), {})
    recipe = tomllib.loads(unescape(re.search(r"<pre>(.*)</pre>", page, re.DOTALL)[1]))
    assert recipe == run.recipe and isinstance(recipe["target"]["basis"], dict)
    assert "computed with scatter 0.1.0" in page and not re.search(r'(src|href)="(?!data:|#)', page)


def test_a_users_text_stays_text_in_the_page_the_terminal_and_the_figures(tmp_path):
    run = load_run(RELEASE / "run")
    summary = deepcopy(run.summary)
    summary["target"] |= {"species": HOSTILE, "basis": HOSTILE}
    summary["outcome"]["states"][0]["target"], summary["warnings"] = HOSTILE, [HOSTILE]
    arrays = run.arrays | {"populations/labels": np.full(len(run.arrays["populations/labels"]), HOSTILE)}
    run = replace(run, summary=summary, arrays=arrays, recipe=run.recipe | {"name": HOSTILE})
    for page in (pages.as_html(run_report(run), {}), run._repr_html_()):
        assert "<script>" not in page and "&lt;script&gt;" in page
    assert "\x1b" not in as_text(run_report(run), details=True)
    assert tomllib.loads(pages.as_toml(run.recipe))["name"] == HOSTILE
    assert run.figure("populations")


def test_a_sweep_shows_each_rows_trust_and_no_gates_unless_asked(sweep):
    report = sweep_report(sweep.summary)
    text = as_text(report)
    assert re.search(r"10 keV/u +capture_1 +12.00 ± 0.30 +good +12.3", text)
    assert re.search(r"80 keV +capture_1 +40 ± 50 +unreliable +\S+ to \S+ +1\nNote 1: the basis is too small", text)
    assert "that is not unreliable is that for 1-electron capture at 10 keV/u" in words(text)
    assert "qdrift" not in text and "qdrift" in as_text(report, details=True)
    assert re.search(r'<tr class="unreliable">.*the basis is too small', pages.as_html(report, {}))
    assert sweep.table("points") == sweep.summary["points"] and len(repr(sweep)) < 200


def test_a_users_own_points_are_interpolated_to_our_energies(sweep):
    point = {"channel": "capture_1", "source": "mine"}
    sweep.summary["published"] += [point | {"energy_kev_per_u": e, "sigma_cm2": e**2 * 1e-17} for e in (5.0, 15.0)]
    (row,) = (row for row in sweep.table("comparison") if row["source"] == "mine")
    assert (row["energy_kev_per_u"], row["published_cm2"] / 1e-15) == pytest.approx((10, 1))


def test_a_released_sweep_is_never_called_good():
    summary = json.loads((RELEASE / "sweep" / "summary.json").read_text())
    rows = Sweep(summary, RELEASE).table("shell_cross_sections")
    assert {row["quality"] for row in rows} == {"rough", "unreliable"}
    assert all(row["quality"] == "unreliable" for row in rows if row["basis_error_cm2"] > row["sigma_cm2"])


def test_the_figure_marks_a_doubtful_row_and_draws_its_bar_to_the_bottom(sweep):
    (panel,) = sweep.figure("cross_sections").axes
    crosses = [line.get_xydata().tolist() for line in panel.lines if line.get_marker() == "x"]
    assert [[20.0, pytest.approx(40)]] in crosses
    (arrow,) = panel.texts
    ends = arrow.arrow_patch.get_window_extent()
    assert (ends.y0, ends.y1) == pytest.approx((panel.bbox.y0, panel.transData.transform((20, 40))[1]), abs=4)


@pytest.mark.parametrize("style", [{}, {"font.size": 16, "font.family": "serif", "text.usetex": True}])
def test_figures_follow_the_users_style_and_their_parts_stay_inside_and_apart(fresh, style):
    with matplotlib.rc_context(style), figure_style.styled():
        for name, chart in run_report(fresh).charts.items():
            figure_style.fit_margins(drawn := chart.draw(fresh))
            assert drawn.axes[-1].xaxis.label.get_fontsize() == style.get("font.size", 9)
            boxes = [each.get_tightbbox() for each in (*drawn.axes, *drawn.legends, *drawn.texts)]
            for box in boxes:
                assert drawn.bbox.contains(*box.min) and drawn.bbox.contains(*box.max), name
            others = boxes[len(drawn.axes) :]
            assert not any(box.overlaps(other) for other in others for box in boxes if box is not other), name


def test_no_two_methods_look_alike():
    assert len({tuple(figure_style.method_style(name).values()) for name in METHODS}) == len(METHODS)


def test_a_csv_file_has_sensible_digits_but_exact_places(tmp_path):
    row = {"energy_kev_per_u": 1 / 3, "sigma_cm2": 1e-16 / 3, "error_cm2": 2e-18 / 3, "n": 1234567, "reason": "=1"}
    write_table(tmp_path / "table.csv", [row])
    written = list(csv.reader((tmp_path / "table.csv").read_text().splitlines()))[1]
    assert written == [repr(1 / 3), "3.33333e-17", "6.67e-19", "1234567", "'=1"]


def test_independent_electrons_lead_with_the_processes_that_experiments_count(sweep):
    summary = sweep.summary
    summary["process_cross_sections"] = [
        row | {"channel": name} for name in ("single_capture", "net_capture") for row in summary["cross_sections"]
    ]
    assert "single_capture" not in as_text(sweep_report(summary))
    models = {10.0: {}, 20.0: {"electrons": "independent"}}
    summary["energies"] = [{"energy_kev_per_u": e, "energy": f"{e:g} keV/u", "model": m} for e, m in models.items()]
    report = sweep_report(summary, {"name": "mixed"})
    text = as_text(report)
    assert "single_capture" in text and "capture_1" not in text and "independent at 20 keV/u" in text
    assert "That holds at 20 keV/u" in report.methods[0]
    labels = sweep.figure("processes").axes[0].get_legend_handles_labels()[1]
    assert "single capture" in labels and "net capture" not in labels
