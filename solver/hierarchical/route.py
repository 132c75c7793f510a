"""The curve ψ(t) through the waypoints, and the samples on it."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from priorpath.solver import checks
from priorpath.solver.arrays import Psi
from priorpath.solver.hierarchical.prior import check_psi

SPACINGS = ("linear", "log")

# A jump's share of t beside another leg's: enough to see on a plot, without leaving a hole in it.
_JUMP_SHARE = 0.05
_MOST_POINTS = 1_000_000


def check_waypoints(waypoints: Any) -> tuple[Psi, ...]:
    """Return two or more valid (r, η, ϑ), or raise a ValueError that names the first bad one."""
    try:
        given = list(waypoints)
    except TypeError as error:
        raise ValueError("waypoints must be a list of (r, η, ϑ).") from error
    valid = tuple(check_psi(psi, f"Waypoint {place}") for place, psi in enumerate(given, 1))
    if len(valid) < 2:
        raise ValueError("A path needs at least two waypoints. For a single ψ, use solve.")
    return valid


@dataclass(frozen=True)
class Leg:
    """The part of a route from one waypoint to the next."""

    start: Psi
    end: Psi
    t_start: float
    t_end: float
    logarithmic: bool

    @property
    def is_jump(self) -> bool:
        """Whether the leg goes between r > 0 and r < 0, where no valid ψ lies in between."""
        return (self.start[0] > 0) != (self.end[0] > 0)

    def at(self, t: float) -> Psi:
        """Return ψ(t). It is exact at both ends, and a jump stays at its start until its end."""
        if t >= self.t_end:
            return self.end
        if t <= self.t_start or self.is_jump:
            return self.start
        # Going from the nearer end keeps a tiny η or ϑ there free of cancellation.
        length = self.t_end - self.t_start
        near, far, share = self.start, self.end, (t - self.t_start) / length
        if share > 0.5:
            near, far, share = far, near, (self.t_end - t) / length
        r = near[0] + share * (far[0] - near[0])
        if self.logarithmic:
            return r, near[1] * (far[1] / near[1]) ** share, near[2] * (far[2] / near[2]) ** share
        return r, near[1] + share * (far[1] - near[1]), near[2] + share * (far[2] - near[2])

    def velocity(self, psi: Psi) -> Psi:
        """Return the derivatives of r, η and log ϑ by t, at a ψ on the leg."""
        (r0, eta0, vartheta0), (r1, eta1, vartheta1) = self.start, self.end
        if self.logarithmic:
            d_eta, d_log_vartheta = psi[1] * math.log(eta1 / eta0), math.log(vartheta1 / vartheta0)
        else:
            d_eta, d_log_vartheta = eta1 - eta0, (vartheta1 - vartheta0) / psi[2]
        length = self.t_end - self.t_start
        return (r1 - r0) / length, d_eta / length, d_log_vartheta / length


class Route:
    """A route through the waypoints, with `points` samples in all.

    The legs have equal shares of t, and a jump a twentieth of that, so ψ(t) does not depend on
    `points`. A jump has no samples inside it; a route of jumps alone has only its waypoints.

    Attributes:
        t: The (k,) samples of t, from 0 to 1. Every waypoint is among them.
        psi: The (k, 3) hyperparameters there.
        waypoint_t: The t of each waypoint.
    """

    def __init__(self, waypoints: Any, points: int = 60, spacing: str = "linear") -> None:
        self.waypoints = check_waypoints(waypoints)
        self.spacing = checks.choice("spacing", spacing, SPACINGS)
        self.points = checks.count("points", points, 2, _MOST_POINTS)
        if self.points < len(self.waypoints):
            raise ValueError(
                f"points is {points}, but each of the {len(self.waypoints)} waypoints needs one."
            )
        jumps = np.diff([psi[0] > 0 for psi in self.waypoints])
        ends = np.cumsum([0.0, *np.where(jumps, _JUMP_SHARE, 1.0)])
        self.waypoint_t = ends / ends[-1]
        self.legs = tuple(
            Leg(*psis, *times, spacing == "log")
            for psis, times in zip(
                pairwise(self.waypoints), pairwise(self.waypoint_t.tolist()), strict=True
            )
        )

        intervals = np.ones(len(jumps), dtype=int)
        if (smooth := np.flatnonzero(~jumps)).size:
            each, spare = divmod(self.points - 1 - int(jumps.sum()), smooth.size)
            intervals[smooth] = each + (np.arange(smooth.size) < spare)
        samples = [
            np.linspace(leg.t_start, leg.t_end, count + 1)[1:]
            for leg, count in zip(self.legs, intervals, strict=True)
        ]
        self.t = np.concatenate([[0.0], *samples])
        self._sample_legs = np.repeat(np.arange(len(jumps)), intervals)
        self.psi = np.array([self.waypoints[0], *(leg.at(t) for leg, t in self.stops())])

    def __repr__(self) -> str:
        return f"Route({list(self.waypoints)}, points={self.points}, spacing={self.spacing!r})"

    def at(self, t: float) -> Psi:
        """Return ψ(t), for t from 0 to 1."""
        t = checks.number("t", t)
        if not 0 <= t <= 1:
            raise ValueError(f"t must be from 0 to 1, but is {t:g}.")
        return self.legs[bisect_right(self.legs, t, key=lambda leg: leg.t_start) - 1].at(t)

    def stops(self) -> list[tuple[Leg, float]]:
        """Return each sample after the first, as the leg that leads to it and its t."""
        legs = [self.legs[place] for place in self._sample_legs]
        return list(zip(legs, self.t[1:].tolist(), strict=True))
