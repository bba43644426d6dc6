import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# The tests run in parallel, on matrices too small to repay threads. This must precede NumPy's import.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("untimed", deadline=None, derandomize=True)
settings.load_profile("untimed")

# The checkout comes last, for `tests` and `benchmarks`, so that an installed wheel is what is tested.
sys.path.append(str(Path(__file__).parent.parent))


@pytest.fixture(autouse=True)
def figures_only_where_needed(request, monkeypatch):
    """Drawing takes longer than most small jobs, so only a test that is marked `draws` gets figures."""
    if not request.node.get_closest_marker("draws"):
        monkeypatch.setattr("scatter.reports.pages.draw_figures", lambda *_: {})
