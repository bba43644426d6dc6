"""What the server of `jobs/run/drawing.py` imports, so that the processes forked from it can draw at once."""

# Each of those processes imports the command again.
import scatter.cli.main
import scatter.jobs.run.drawing
import scatter.reports.run.report  # noqa: F401
from scatter.numerics.collector import collect_seldom
from scatter.reports import figure_style

collect_seldom()
# The first figure loads the fonts, and the modules that write PNG.
with figure_style.styled():
    figure_style.as_png(figure_style.new_figure("title", (2, 2))[0])
