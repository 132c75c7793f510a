"""A path as files to take away. Each writer returns the file's bytes."""

from priorpath.data.writers.arrays import NPZ_VERSION, path_npz
from priorpath.data.writers.script import path_script
from priorpath.data.writers.tables import (
    CSV_VERSION,
    findings_csv,
    path_csv,
    spreadsheet_text,
    table_csv,
)

__all__ = [
    "CSV_VERSION",
    "NPZ_VERSION",
    "findings_csv",
    "path_csv",
    "path_npz",
    "path_script",
    "spreadsheet_text",
    "table_csv",
]
