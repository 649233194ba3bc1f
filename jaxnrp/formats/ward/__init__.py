"""Wards stated by their planners: `Ward` in Python, and the ward file with the same keys."""

from jaxnrp.formats.ward.builder import Ward
from jaxnrp.formats.ward.reader import read_ward
from jaxnrp.formats.ward.writer import write_ward

__all__ = ["Ward", "read_ward", "write_ward"]
