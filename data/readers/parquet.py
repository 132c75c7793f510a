"""Parquet tables."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from priorpath.data.readers import limits
from priorpath.data.readers.contents import Contents, Reading, listed, quoted
from priorpath.data.readers.extra import require
from priorpath.data.readers.memory import table_of
from priorpath.data.recipe import Recipe

_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(content: bytes, recipe: Recipe) -> Contents:
    """Read the columns that hold one number, time or text in each row."""
    reading = Reading("Parquet table")
    require("pyarrow", reading.format)
    import pyarrow as pa
    from pyarrow import parquet

    metadata = parquet.read_metadata(pa.BufferReader(content))
    _check_size(metadata)
    fields = list(metadata.schema.to_arrow_schema())
    nested = [f.name for f in fields if pa.types.is_nested(getattr(f.type, "storage_type", f.type))]
    if nested:
        reading.notes.append(f"Left out {listed(map(quoted, nested))}: lists and structs.")
    kept = [field.name for field in fields if field.name not in nested]
    # Text stays a dictionary, since one long entry may stand for every row.
    file = parquet.ParquetFile(pa.BufferReader(content), metadata=metadata, read_dictionary=kept)
    table = file.read(kept, use_threads=False)
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_decimal(column.type):
            column = column.cast(pa.float64())
        values = column.to_pandas(use_threads=False)
        if not _PANDAS_INDEX.fullmatch(name):
            columns.append((name, values))
        elif np.dtype(getattr(values.dtype, "base", object)).kind not in "iu":
            columns.insert(0, ("", values))
    return table_of(columns, recipe, reading)


def _check_size(metadata: Any) -> None:
    limits.check_count(metadata.num_columns, limits.COLUMNS, "columns")
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    limits.check_table(
        max(metadata.num_rows, sum(g.num_rows for g in groups)), metadata.num_columns
    )
    chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
    limits.check_unpacked_size(sum(chunk.total_uncompressed_size for chunk in chunks))
    if any(chunk.file_path for chunk in chunks):
        raise ValueError(
            "This Parquet file only points to others, which are never opened. Give one of those."
        )
