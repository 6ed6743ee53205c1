"""Read tables from files as people save them."""

from funnel_lib.reading._names import find_column
from funnel_lib.reading._table import read_table

__all__ = ["find_column", "read_table"]
