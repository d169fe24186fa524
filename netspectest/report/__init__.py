"""Results as one self-contained HTML file."""

from netspectest.report._report import save_report

__all__ = ["save_report"]
