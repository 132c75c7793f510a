"""The predictor-corrector that converges at every point."""

from __future__ import annotations

import math

import numpy as np

from priorpath.solver.arrays import Psi, Vector
from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.folds import Fold, locate_fold, locate_zone_exit
from priorpath.solver.hierarchical.linear import Indefinite
from priorpath.solver.hierarchical.newton import Descent, Outcome, minimise
from priorpath.solver.hierarchical.predictor import Knot, log_xi_of
from priorpath.solver.hierarchical.results import Event
from priorpath.solver.hierarchical.route import Leg
from priorpath.solver.problem import Problem

LOCATE_FOLDS_UP_TO = (500, 2000)
"""Folds are located by default if min(m, n) and n are at most these.

Their number and the cost of each both grow with the size, so the whole is quadratic at best.
"""

# A step has stayed on its branch if the tangent at either end predicts log θ at the other to
# _MOST_ERROR, for the entries outside their convex zones; only those can fold. Steps aim at
# _AIMED_ERROR, and at a move of at most _MOST_MOVE.
_MOST_ERROR = 0.15
_AIMED_ERROR = 0.07
_MOST_MOVE = 0.7
# After an error beyond this, a fold is looked for before the step is shortened.
_SUSPECT_ERROR = 0.6
_CORRECTIONS = 10
# After a prediction this good, the next is corrected without first solving for the best x.
_CLOSE_PREDICTION = 0.01
# The longest step where the energy is not convex, in r and in log ϑ.
_LONGEST_IN_R = 0.15
_LONGEST_IN_LOG_VARTHETA = 2.5
# A step this short that still fails has met a fold: in t, or in log ψ where that moves faster.
_RESOLUTION = 2e-7
# How far log θ is pushed past a fold, to start the drop well clear of the vanished minimum.
_PUSH = 0.3
# Trials between two samples, after which the path descends to the sample without more ado.
_MOST_TRIALS = 5000


def locates_folds(problem: Problem, locate_folds: bool | None = None) -> bool:
    """Return whether the converged scheme looks for folds, given the option of that name."""
    if locate_folds is None:
        rank, unknowns = LOCATE_FOLDS_UP_TO
        return min(problem.shape) <= rank and problem.shape[1] <= unknowns
    if not isinstance(locate_folds, bool | np.bool_):
        raise ValueError(f"locate_folds must be True, False or None, but is {locate_folds!r}.")
    return bool(locate_folds)


class Follower:
    """Follows a local minimum along legs, and drops to the next one where it vanishes.

    Attributes:
        outcome: The current point, at `t`.
        events: What has happened since the caller last emptied this list.
        predicted_energy: The energy that the latest correction started from.
        stopped: Whether a fold was met with `stop_at_fold`. The point is then the last before it.
    """

    def __init__(
        self, model: Model, outcome: Outcome, locate_folds: bool, stop_at_fold: bool
    ) -> None:
        self.model, self.outcome, self.t = model, outcome, 0.0
        self._locate_folds, self._stop_at_fold = locate_folds, stop_at_fold
        self.events: list[Event] = []
        self.steps = 0
        self.stopped = False
        self.predicted_energy = math.nan
        self._leg: Leg | None = None
        self._knot: Knot | None = None
        self._before: Knot | None = None
        self._length = math.inf
        self._error = math.inf
        self._convexity = outcome.point.convexity()

    def advance(self, leg: Leg, t: float) -> None:
        """Go on to t, on this leg."""
        if leg is not self._leg:
            self._leg, self._knot, self._before = leg, None, None
            self._length = self._error = math.inf
        if leg.is_jump:
            self.events.append(Event("jump", t, leg.end))
            self._descend(leg, t, self.outcome.point.phi)
            return
        for _ in range(_MOST_TRIALS):
            if self.t >= t or self.stopped:
                return
            self._try_step(leg, t)
        self._descend(leg, t, self.outcome.point.phi)

    def _try_step(self, leg: Leg, t_sample: float) -> None:
        point = self.outcome.point
        t = self._within_longest_step(leg, t_sample)
        knot = self._current_knot(leg)
        if knot is None:
            self._descend(leg, t, point.phi)
            return
        convex = min(point.psi[0], leg.at(t)[0]) >= 1
        if convex or not self._locate_folds:
            self._step_freely(leg, knot, t, convex)
            return

        outside = self._convexity < 0
        speed = float(np.abs(knot.dphi * outside).max())
        length = min(self._length, _MOST_MOVE / max(speed, 1e-300))
        length = max(length, self._resolution(leg))
        if 1.1 * length < t - self.t:
            t = self.t + (t - self.t) / math.ceil((t - self.t) / length)
        error = self._correct(leg, knot, t)
        if error <= _MOST_ERROR:
            return
        self._error = math.inf
        # To stop at a fold takes a minimum just before it, which halving the step provides.
        suspect = error > _SUSPECT_ERROR and not self._stop_at_fold
        fold = locate_fold(leg, knot, t) if suspect else None
        if fold is None and t - self.t <= 1.2 * self._resolution(leg):
            fold = Fold((self.t + t) / 2, point, knot.dphi / max(np.abs(knot.dphi).max(), 1e-300))
        if fold is None:
            self._length = min(self._length, (t - self.t) / 2)
        else:
            self._pass_fold(leg, fold, t_sample)

    def _within_longest_step(self, leg: Leg, t: float) -> float:
        r, _, vartheta = self.outcome.point.psi
        while True:
            new_r, _, new_vartheta = leg.at(t)
            if min(r, new_r) >= 1 or t - self.t < 1e-15:
                return t
            if abs(new_r - r) <= _LONGEST_IN_R * max(1.0, -r) and (
                abs(math.log(new_vartheta / vartheta)) <= _LONGEST_IN_LOG_VARTHETA
            ):
                return t
            t = self.t + 0.6 * (t - self.t)

    def _resolution(self, leg: Leg) -> float:
        psi = self.outcome.point.psi
        _, d_eta, d_log_vartheta = leg.velocity(psi)
        speed = max(abs(d_eta / psi[1]), abs(d_log_vartheta))
        return max(_RESOLUTION / max(1.0, speed / 100), 1e-15)

    def _current_knot(self, leg: Leg) -> Knot | None:
        outcome = self.outcome
        if self._knot is None and outcome.converged and outcome.factor is not None:
            try:
                velocity = leg.velocity(outcome.point.psi)
                self._knot = Knot(self.t, outcome.point, outcome.factor, velocity)
            except Indefinite:
                return None
        return self._knot

    def _predict(self, knot: Knot, psi: Psi, t: float) -> tuple[Point, Vector]:
        """Return a start for the corrector, and the predicted φ."""
        model = self.model
        value = knot.extrapolate(self._before, t)
        log_xi = log_xi_of(model, psi, value)
        phi = log_xi + model.log_scale(psi)
        if self._error < _CLOSE_PREDICTION and psi[0] > 0 and model.mask is None:
            start = Point(model, psi, value * np.exp(0.5 * phi), log_xi)
        else:
            start = model.sweep(psi, phi, knot.point, 1e-3)
        self.predicted_energy = start.energy
        return start, phi

    def _step_freely(self, leg: Leg, knot: Knot, t: float, convex: bool) -> None:
        """Step without asking whether the minimum at the end is on the same branch."""
        psi = leg.at(t)
        if not convex:
            self._descend(
                leg, t, knot.point.phi + np.clip((t - self.t) * knot.dphi, -_MOST_MOVE, _MOST_MOVE)
            )
            return
        try:
            start, phi = self._predict(knot, psi, t)
        except Indefinite:
            self._descend(leg, t, knot.point.phi)
            return
        outcome = minimise(start)
        self._error = float(np.abs(outcome.point.phi - phi).max())
        self._accept(leg, t, outcome, knot)

    def _correct(self, leg: Leg, knot: Knot, t: float) -> float:
        """Predict and correct at t, and accept the result if it is on the same branch.

        Returns the error of the tangents, which is infinite if no minimum was reached.
        """
        outside, psi = self._convexity < 0, leg.at(t)
        try:
            start, phi = self._predict(knot, psi, t)
            descent = Descent(start, strict=True)
            for _ in range(_CORRECTIONS):
                descent.iterate()
                if descent.converged or descent.stuck:
                    break
                if descent.size > _MOST_ERROR and (
                    np.abs((descent.point.phi - phi) * outside).max() > _SUSPECT_ERROR
                ):
                    return math.inf
            outcome = descent.outcome()
            if outcome.factor is None:
                return math.inf
            reached = Knot(t, outcome.point, outcome.factor, leg.velocity(psi))
        except Indefinite:
            return math.inf
        h, move = t - self.t, outcome.point.phi - knot.point.phi
        errors = np.maximum(np.abs(move - h * knot.dphi), np.abs(move - h * reached.dphi))
        error = float((errors * (knot.may_fold(h) | reached.may_fold(-h))).max())
        if not error <= _MOST_ERROR:
            self._length = h * max(0.2, math.sqrt(_AIMED_ERROR / error))
            return error
        length = h * min(4.0, math.sqrt(_AIMED_ERROR / max(error, 1e-9)))
        self._length = length if length < h else max(self._length, length)
        self._error = float(np.abs(outcome.point.phi - phi).max())
        self._accept(leg, t, outcome, knot)
        self._knot = reached
        return error

    def _pass_fold(self, leg: Leg, fold: Fold, t_sample: float) -> None:
        self._note_zone(leg, fold.t, Outcome(fold.point, True))
        entry = int(np.argmax(np.abs(fold.direction) * self.model.penalised))
        self.events.append(Event("fold", fold.t, leg.at(fold.t), entry))
        if self._stop_at_fold:
            self.stopped = True
            return
        t = min(fold.t + 5 * self._resolution(leg), t_sample)
        self._length = max(self._length, 1e3 * self._resolution(leg))
        self._descend(leg, t, fold.point.phi + _PUSH * fold.direction, fold.point)

    def _descend(self, leg: Leg, t: float, phi: Vector, near: Point | None = None) -> None:
        """Go to the minimum at t that lies downhill from θ = exp φ."""
        psi, near = leg.at(t), near or self.outcome.point
        try:
            start = self.model.sweep(psi, phi, near, 1e-3)
        except Indefinite:
            start = self.model.settle(psi, near.x)
        self.predicted_energy = start.energy
        outcome = minimise(start)
        self._error = math.inf
        self._accept(leg, t, outcome, None)

    def _accept(self, leg: Leg, t: float, outcome: Outcome, before: Knot | None) -> None:
        self._note_zone(leg, t, outcome)
        self.t, self.outcome = t, outcome
        self._knot, self._before = None, before
        self.steps += 1

    def _note_zone(self, leg: Leg, t: float, outcome: Outcome) -> None:
        """Report an exit from the convex zone between the current point and this one."""
        was_inside, point = self._convexity.min() > 0, outcome.point
        self._convexity = point.convexity()
        if was_inside and self._convexity.min() <= 0:
            if self._locate_folds and not leg.is_jump and outcome.converged:
                t, point = locate_zone_exit(leg, self.t, self.outcome.point, t, point)
            self.events.append(Event("nonconvex", t, leg.at(t), int(np.argmin(point.convexity()))))
