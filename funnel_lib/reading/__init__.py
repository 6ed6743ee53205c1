"""Read tables from files as people save them, and from frames by the same rules."""

from funnel_lib.reading._frame import read_columns
from funnel_lib.reading._table import FILE_OPTIONS, read_table

__all__ = ["FILE_OPTIONS", "read_columns", "read_table"]
