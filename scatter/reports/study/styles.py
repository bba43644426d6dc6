"""The methods' styles are in `figure_style`."""

from scatter.reports.figure_style import method_style as method_style
