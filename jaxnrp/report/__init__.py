"""A roster as one HTML page."""

from jaxnrp.report.page import write_report

__all__ = ["write_report"]
