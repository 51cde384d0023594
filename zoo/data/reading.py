"""From a file as people really save it, or a DataFrame, to a clean `Table`."""

from zoo.reading import ReadOptions, read_frame, read_table

__all__ = ["ReadOptions", "read_frame", "read_table"]
