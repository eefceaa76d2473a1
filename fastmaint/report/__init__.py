"""Pictures, and a page that puts a study before a manager. Both need the plot extra."""

from fastmaint.report import plots
from fastmaint.report.page import write_report

__all__ = ["plots", "write_report"]
