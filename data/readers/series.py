"""From a table to a problem of steps or spikes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from priorpath.data import models
from priorpath.data.case import Case
from priorpath.data.readers import selection, splits, variables, wrapped
from priorpath.data.readers.contents import Column, Contents, quoted
from priorpath.data.readers.periods import time_parts
from priorpath.data.readers.work import Work
from priorpath.data.recipe import ROW_NUMBER
from priorpath.solver.arrays import Vector

# A kernel's own axis may differ from the data's step by this share before it is resampled.
_SAME_STEP = 0.02
_LONGEST_KERNEL = 100_000


def series_case(work: Work) -> Case:
    recipe, notes = work.recipe, work.notes
    table = work.with_errors(variables.as_table(work.data, recipe.y, notes, with_text=True))
    columns, work.chosen["where"] = splits.one_series(table, recipe, notes, work.warnings)
    errors = work.errors(columns)
    values = None if recipe.y is None else selection.find_column(columns, recipe.y, "--y")
    rest = [column for column in columns if column is not errors or column is values]
    # Recipes of version 1 counted such rows, and gave any width in rows.
    join = recipe.version > 1
    time = selection.choose_time(columns if recipe.time else rest, recipe.time, values, notes, join)
    values = values or selection.choose_values(rest, time, "the series", notes)
    work.use("y", selection.numeric(values))
    work.used["time"] = work.use("time", time).name if time else ROW_NUMBER
    # In version 1, asking for the row number did away with the rows' names too.
    naming = time or (None if recipe.time and not join else selection.row_names(columns, values))
    if len(columns) != len(table):  # A row was turned into these columns, which no file has.
        del work.chosen["y"], work.chosen["time"]
    else:
        if time is None and all(column.name != ROW_NUMBER for column in columns):
            work.chosen["time"] = ROW_NUMBER
        work.chosen["where"] = splits.kept_together(columns, recipe.replace(**work.chosen))
    if work.data.reading.format == "text" and recipe.y is None and recipe.wrapped is None:
        work.warnings += wrapped.doubt(columns)
    if recipe.y is None:
        work.warnings += _doubt_of_values(columns, values)
    if time is None and recipe.time is None:
        work.warnings += splits.unnamed_series(columns, values, recipe)
    options: dict[str, Any] = {
        "labels": naming and [naming.label(row) for row in range(len(naming.values))],
        "noise_std": work.noise(errors),
        "width": recipe.width,
        "kernel": None if work.second is None else _kernel(work.second, time, notes),
        "dated": time is not None and time.kind == "date",
        "axis_label": time.name if time and time.named else None,
        "value_label": values.name if values.named else "value",
        **recipe.allowances(),
    }
    if options["dated"] and recipe.width is not None:
        options["width"] = recipe.width * 86_400_000
        notes.append(f"The axis holds dates, so the width is {recipe.width:g} days.")
    times = None if time is None else time.values
    if recipe.model == "steps":
        return models.steps_case(values.values, times, **options)
    shape, baseline = recipe.kernel or "gaussian", recipe.baseline or "smooth"
    return models.spikes_case(values.values, times, shape=shape, baseline=baseline, **options)


def _doubt_of_values(columns: Sequence[Column], values: Column) -> list[str]:
    if len(columns) < 2 or not (values in time_parts(columns) or selection.is_even(values)):
        return []
    return [
        f"Column {quoted(values.name)} looks like a time or an axis, but was fitted for want of "
        "another. Check that the file has its values, or name them with --y."
    ]


def _kernel(contents: Contents, time: Column | None, notes: list[str]) -> Vector:
    """Return a kernel's samples. One that has an axis of its own is put on the data's step."""
    columns = variables.as_table(contents, None, [])
    axis = selection.choose_time(columns, None, None, [])
    column = selection.numeric(selection.choose_values(columns, axis, "the kernel", []))
    if len(columns) > 1:
        notes.append(f"The kernel is column {quoted(column.name)} of its file.")
    if axis is None or np.isnan(axis.values).any():
        return column.values
    order = np.argsort(axis.values)
    places, taps = axis.values[order], column.values[order]
    if time is None or time.kind != axis.kind or selection.is_row_number(axis):
        return taps
    steps = np.diff(np.unique(time.values[np.isfinite(time.values)]))
    step = float(np.median(steps)) if steps.size else 0.0
    if not step or np.allclose(np.diff(places), step, rtol=_SAME_STEP, atol=0):
        return taps
    if not 2 <= np.ptp(places) / step <= _LONGEST_KERNEL:
        raise ValueError(
            f"The kernel spans {np.ptp(places):g}, and the data's step is {step:g}. Give its axis "
            "in the data's units, or give one column of samples."
        )
    notes.append(f"The kernel was resampled to the data's step of {step:.4g}.")
    peak = places[np.nanargmax(np.abs(taps))]
    first, last = np.ceil((places[0] - peak) / step), np.floor((places[-1] - peak) / step)
    return np.interp(peak + step * np.arange(first, last + 1), places, taps)
