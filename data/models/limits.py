"""The largest problems that are built. Each is checked before the memory is spent."""

MAX_SAMPLES = 200_000
"""Samples in a series, and rows in a table or matrix."""
MAX_UNKNOWNS = 200_000
"""Columns in a table or matrix."""
MAX_PIXELS = 1024**2
MAX_CELLS = 25_000_000
"""Numbers in a dense matrix, stored entries in a sparse one, and samples × kernel length."""
MAX_PSF_SIDE = 129


def check_limit(what: str, size: float, limit: int, advice: str) -> None:
    """Refuse a size beyond its limit. `what` is a plural, such as "samples"."""
    if size > limit:
        raise ValueError(f"There are {size:,.0f} {what}, and the limit is {limit:,}. {advice}")
