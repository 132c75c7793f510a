"""One HTML file that tells what was fitted and what was found. It needs no network or script."""

from priorpath.report.fits import fit_report, notebook_html
from priorpath.report.paths import html_report

__all__ = ["fit_report", "html_report", "notebook_html"]
