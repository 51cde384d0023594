"""The reader. It is right or it asks; `reader.py` has its steps in order."""

from zoo.reading.options import ReadOptions
from zoo.reading.reader import read_frame, read_table

__all__ = ["ReadOptions", "read_frame", "read_table"]
