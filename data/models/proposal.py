"""The path that is proposed for a user's data.

Problems are weighted by sensitivity, so ϑ has no units: at r = 0.5 and small η, an entry switches
on once it explains about 2ϑ^(−1/4) standard deviations of the noise.
"""

from dataclasses import replace

from priorpath.data.case import Case, Ranges
from priorpath.solver import checks
from priorpath.solver.selection import proposed_waypoints

DEFAULT_VARTHETA = 0.1
"""Switches an entry on at 3.6 standard deviations, which noise alone seldom reaches."""
# The editor shows at least this factor on either side of the proposed ϑ.
_EDITOR_REACH = 1e4


def proposed_ranges(vartheta: float) -> Ranges:
    """Return an editor's box with the proposed path in its middle."""
    return Ranges(vartheta=(vartheta / _EDITOR_REACH, vartheta * _EDITOR_REACH))


def proposed_points(unknowns: int) -> int:
    """Take fewer samples along the path where each is slow to compute and large to keep."""
    return 41 if unknowns <= 2_000 else 21 if unknowns <= 30_000 else 9


def with_vartheta(case: Case, vartheta: float) -> Case:
    """Return the case with the proposed path at this ϑ, and ranges to suit."""
    vartheta = checks.positive("ϑ", vartheta)
    return replace(
        case,
        waypoints=proposed_waypoints(vartheta),
        spacing="linear",
        ranges=proposed_ranges(vartheta),
    )
