"""How large a user's data may be. Each limit is checked before the memory is spent."""

MEGABYTE = 1_000_000

FILE_BYTES = 100 * MEGABYTE
UNPACKED_BYTES = 400 * MEGABYTE
"""For a compressed file's content, and for any array once it is held as doubles."""

PROCESS_BYTES = 1500 * MEGABYTE
"""For a library that reads a file in a process of its own."""

ROWS = 200_000
COLUMNS = 20_000
CELLS = 5_000_000
"""For text and workbooks, where a cell costs far more than a double while it is read."""

UNKNOWNS = 200_000
PIXELS = 1024**2


def check_file_size(size: int) -> None:
    if size > FILE_BYTES:
        has, limit = round(size / MEGABYTE), FILE_BYTES // MEGABYTE
        excess = f"has {has:,} MB, and the limit is" if has > limit else "is over the limit of"
        raise ValueError(f"The file {excess} {limit} MB. Save only the part that you need.")


def check_unpacked_size(size: int) -> None:
    if size > UNPACKED_BYTES:
        raise ValueError(
            f"The file unpacks to more than the limit of {UNPACKED_BYTES // MEGABYTE} MB. "
            "Save only the part that you need."
        )


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(
            f"There are {count:,} {what}, and the limit is {limit:,}. "
            "Save only the part that you need."
        )


def check_table(rows: int, columns: int) -> None:
    check_count(rows, ROWS, "rows")
    check_count(columns, COLUMNS, "columns")
    check_count(rows * columns, CELLS, "cells")
