"""Sweeps whose points are a closed form, for the tests of all that happens around the points."""

import numpy as np

from scatter.electronic.states.channels import FinalChannel
from scatter.jobs.sweep.point_task import PointTask
from scatter.jobs.sweep.points import PointResult
from scatter.reports import pages

CAPTURE = FinalChannel.parse("capture_1")
#: The cross section of P = exp(-b²), in cm².
AREA = np.pi * 0.2800285e-16


def use(monkeypatch, height=lambda task: 0.5):
    """Give each point a capture probability of height(task) × exp(-b²), and draw nothing."""

    def compute(task):
        return PointResult({CAPTURE: height(task) * np.exp(-(task.point.impact_parameter**2))}, has_subshells=True)

    monkeypatch.setattr(PointTask, "compute", compute)
    monkeypatch.setattr(pages, "draw_figures", lambda *_: {})


def functions(task):
    """A height that grows with the basis, so that a convergence series does not converge."""
    return 0.01 * sum(2 * shell[0] + 1 for shell in task.recipe.projectile.basis.shells("He") or [[0]])
