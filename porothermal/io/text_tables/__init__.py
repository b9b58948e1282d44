"""The one reader of users' tables and text files, however they were saved."""

from porothermal.io.text_tables.decoding import read_text, read_toml
from porothermal.io.text_tables.table import TextTable, read_table

__all__ = ["TextTable", "read_table", "read_text", "read_toml"]
