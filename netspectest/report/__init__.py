"""Results as one self-contained HTML file."""

from netspectest.report._report import save_report
from netspectest.report._report import write_report as write_report

__all__ = ["save_report"]
