"""The figures of a run are in `run/figures.py`, and `pages.draw_figures` draws them."""

from scatter.reports.pages import draw_figures as draw_run  # noqa: F401
