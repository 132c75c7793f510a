"""The general refinement of any case, and its result in the data's own names and units."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from priorpath.data.answer import Answer
from priorpath.data.case import Case
from priorpath.data.findings import Finding, entry_label, findings
from priorpath.solver import refinement
from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.refinement import Refined

_MOST_ALTERNATIVES, _MOST_NAMED = 10, 3
# A finding that lies within this many rows of one at the path's end is that one, moved.
_NEAR = 5
_NOTICEABLE = 1.05


def refine_case(
    case: Case, x: Vector, *, search: bool, on_step: Callable[[], object] | None = None
) -> Answer:
    """Return the answer of the general refinement, which suits a case of any kind."""
    refined = refinement.refine(
        case.problem, x, search=search, noise_known=case.noise_known, on_step=on_step
    )
    return refined_answer(case, refined, x if search else None)


def refined_answer(case: Case, refined: Refined, start: Vector | None = None) -> Answer:
    """Describe a refinement of a case's problem. `start` is where its search began, if it did."""
    problem = case.problem
    found = refined_findings(case, refined)
    notes = []
    if start is not None and refined.complete:
        notes.append(search_note(case, findings(case, start), found))
    notes += _noise_note(case, refined.scale)
    # A σ that was given stays the measure of the residuals, so that a wrong one shows.
    scale = 1.0 if case.noise_known else refined.scale
    warnings = []
    if not refined.complete:
        warnings.append(
            f"With {refined.support.size:,} entries the support is too large for a full search, so "
            "a better one may exist."
        )
    if np.isnan(refined.errors).any():
        warnings.append("There are too many findings to work out their intervals.")
    return Answer(
        found,
        problem.predict(refined.x),
        problem.residuals(refined.x) / scale,
        refined.x,
        noise_std=None if scale == 1 else scale * problem.noise_std,
        notes=notes,
        warnings=warnings,
    )


def _noise_note(case: Case, scale: float) -> list[str]:
    """Say that the intervals rest on another σ than the user gave, or was first told of."""
    if case.noise_known:
        widened = f"The intervals were widened {scale:.2g} times, to suit the residuals."
        return [widened] if scale > _NOTICEABLE else []
    old, new = (f"{np.median(case.problem.noise_std) * factor:.4g}" for factor in (1, scale))
    if old == new or not any(f"σ = {old} " in note for note in case.notes):
        return []
    return [f"The path uses that first σ. The refit's residuals give {new}, for the intervals."]


def search_note(case: Case, before: Sequence[Finding], after: Sequence[Finding]) -> str:
    """Say how the findings after a search differ from those at the path's end."""
    old, new = ({finding.index: finding for finding in group} for group in (before, after))
    dropped, added = sorted(old.keys() - new.keys()), sorted(new.keys() - old.keys())
    if not dropped and not added:
        return "A search around the path's end found nothing clearly better."
    moves = [] if case.geometry.is_table else _moves(dropped, added)
    gone, come = {index for index, _ in moves}, {index for _, index in moves}
    changes = {
        "moved": [f"{old[source].label} to {new[target].label}" for source, target in moves],
        "dropped": [old[index].label for index in dropped if index not in gone],
        "added": [new[index].label for index in added if index not in come],
    }
    parts = [
        f"{verb} {len(names):,}" + (f" ({'; '.join(names)})" if len(names) <= _MOST_NAMED else "")
        for verb, names in changes.items()
        if names
    ]
    things = case.geometry.thing + ("" if len(before) == 1 else "s")
    return f"The path ends with {len(before):,} {things}. From there the search {', '.join(parts)}."


def _moves(dropped: list[int], added: list[int]) -> list[tuple[int, int]]:
    spare = set(dropped)
    moves = []
    for target in added:
        near = spare.intersection(range(target - _NEAR, target + _NEAR + 1))
        if near:
            source = min(near, key=lambda index: abs(index - target))
            spare.remove(source)
            moves.append((source, target))
    return moves


def refined_findings(case: Case, refined: Refined) -> list[Finding]:
    """List the findings of a refinement, each with its intervals."""
    support = refined.support
    indices = support if case.rows is None else case.rows[support]
    if refined.covariance is None or case.geometry.is_table:
        if np.isnan(refined.errors).any():
            return findings(case, refined.x)
        return [
            _judged(case, refined, Finding(int(index), entry_label(case, entry), size), [place])
            for place, (entry, index, size) in enumerate(
                zip(support, indices, refined.x[support].tolist(), strict=True)
            )
        ]
    # Under a blur, several entries can make up one finding. Each belongs to the nearest.
    found = findings(case, refined.x)
    if not found:
        return []
    centres = _coordinates(case, np.array([finding.index for finding in found]))
    offsets = _coordinates(case, indices)[:, None] - centres
    owners = (offsets**2).sum(axis=2).argmin(axis=1)
    groups = [np.flatnonzero(owners == number).tolist() for number in range(len(found))]
    return [
        _judged(case, refined, finding, group) if group else finding
        for finding, group in zip(found, groups, strict=True)
    ]


def _coordinates(case: Case, indices: Indices) -> Indices:
    if case.image_shape is None:
        return indices[:, None]
    return np.column_stack(np.divmod(indices, case.image_shape[1]))


def _judged(case: Case, refined: Refined, finding: Finding, group: list[int]) -> Finding:
    """Give a finding the intervals of the members of the support that make it up."""
    first = group[0]
    reach = float(np.ptp(refined.intervals[first]) / 2)
    weak = bool(refined.weak[group].all())
    if len(group) > 1 and refined.covariance is not None:
        error = np.sqrt(max(refined.covariance[np.ix_(group, group)].sum(), 0.0))
        reach *= float(error / refined.errors[first])
        weak = weak and abs(finding.value) < 3 * reach
    places = np.concatenate([refined.places[member] for member in group])
    return replace(
        finding,
        value_interval=(finding.value - reach, finding.value + reach),
        weak=weak,
        **_place(case, refined.support[group], refined.x, places),
    )


def _place(case: Case, entries: Indices, x: Vector, places: Indices) -> dict[str, Any]:
    if case.geometry.is_table:
        rivals = places[1 : 1 + _MOST_ALTERNATIVES]
        return {"alternatives": tuple(case.label(entry) for entry in rivals)}
    centre = np.average(_coordinates(case, entries), axis=0, weights=np.abs(x[entries]) + 1e-300)
    if case.geometry.is_image:
        pixels = _coordinates(case, places)
        ends = zip(pixels.min(axis=0) - 0.5, pixels.max(axis=0) + 0.5, strict=True)
        return {
            "position": tuple(centre.tolist()),
            "position_interval": tuple((float(low), float(high)) for low, high in ends),
        }
    low, high = int(places.min()), int(places.max())
    if case.geometry.levels and len(getattr(case.problem.A, "kernel", ())) == 1:
        # A sharp step could as well be at any unobserved time since the last measurement.
        observed = case.problem.A.rows
        low = min(low, int(observed[max(np.searchsorted(observed, low) - 1, 0)]) + 1)
    return {
        "position": float(case.axis[round(centre[0])]),
        "position_interval": (float(case.axis[low]), float(case.axis[high])),
        "position_labels": (case.label(low), case.label(high)),
    }
