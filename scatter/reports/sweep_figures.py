"""The figures of a sweep are in `sweep/figures.py`, and `pages.draw_figures` draws them."""

from scatter.reports.pages import draw_figures as draw_sweep  # noqa: F401
from scatter.reports.sweep.figures import cross_section_axes  # noqa: F401
