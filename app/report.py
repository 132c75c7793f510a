"""The released address of `priorpath.report.html_report`."""

from priorpath.report import html_report

__all__ = ["html_report"]
