"""The ward file: its text as calls of `Ward`, and an instance as such text."""

from jaxnrp.formats.ward.reader import read_ward
from jaxnrp.formats.ward.with_files import Ward
from jaxnrp.formats.ward.writer import write_ward

__all__ = ["Ward", "read_ward", "write_ward"]
