"""The libraries of the extra `formats`."""

from importlib.util import find_spec


def require(library: str, format: str) -> None:
    """Refuse a file whose library is not installed, and say how to get it."""
    if find_spec(library) is None:
        raise ValueError(
            f"Reading this {format} needs {library}, which comes with the extra 'formats'. "
            "Install priorpath[formats], or save the data as CSV or NPZ."
        )
