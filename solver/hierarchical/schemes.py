"""The schemes of Si, Liu and Strang, which take one iteration a point and may drift."""

import math

import numpy as np

from priorpath.solver.hierarchical.energy import Model, Point
from priorpath.solver.hierarchical.ias import inexact_sweep
from priorpath.solver.hierarchical.linear import Indefinite
from priorpath.solver.hierarchical.newton import Descent, Outcome, assess
from priorpath.solver.hierarchical.predictor import tangent
from priorpath.solver.hierarchical.results import Event
from priorpath.solver.hierarchical.route import Leg

SCHEMES = ("converged", "ias", "inexact-ias", "predictor-ias", "predictor-newton", "predictor")


class OneStepScheme:
    """Takes one step of a scheme to each sample. It has the interface of `Follower`."""

    stopped = False

    def __init__(self, model: Model, outcome: Outcome, scheme: str) -> None:
        self.model, self.outcome, self.t, self._scheme = model, outcome, 0.0, scheme
        self.events: list[Event] = []
        self.steps = 0
        self.predicted_energy = math.nan

    def advance(self, leg: Leg, t: float) -> None:
        model, last, psi = self.model, self.outcome.point, leg.at(t)
        if leg.is_jump:
            self.events.append(Event("jump", t, psi))
        point = held = model.point(psi, last.x, last.phi)
        self.predicted_energy = held.energy
        model.tick()
        try:
            if self._scheme.startswith("predictor") and not leg.is_jump:
                point = self._euler_step(leg, t)
                self.predicted_energy = point.energy
            point = self._correct(point)
        except Indefinite:
            point = held
        # A scheme that blows up stays where it last was, and is judged there.
        if not (math.isfinite(point.energy) and np.isfinite(point.c).all()):
            point = held
        with model.booking("diagnostics"):
            self.outcome = assess(point)
        if point.psi[0] < 1 and last.convexity().min() > 0 >= point.convexity().min():
            self.events.append(Event("nonconvex", t, psi, int(np.argmin(point.convexity()))))
        self.t = t
        self.steps += 1

    def _euler_step(self, leg: Leg, t: float) -> Point:
        """Step along the tangent in (x, log θ), damped towards IAS if the Hessian is indefinite."""
        model, point = self.model, self.outcome.point
        velocity, h = leg.velocity(point.psi), t - self.t
        for coupling in (1.0, 0.9, 0.5, 0.0):
            try:
                dx, dphi = tangent(point, model.hessian(point, coupling), velocity, 1e-6)
            except Indefinite:
                continue
            return model.point(leg.at(t), point.x + h * dx, point.phi + h * dphi)
        raise Indefinite

    def _correct(self, point: Point) -> Point:
        if self._scheme == "predictor":
            return point
        if self._scheme == "inexact-ias":
            return inexact_sweep(self.model, point.psi, point.phi)
        point = self.model.sweep(point.psi, point.phi, self.outcome.point, 1e-6)
        if self._scheme != "predictor-newton":
            return point
        # A Newton step straight after the Euler step diverges; after the sweep it does not.
        descent = Descent(point)
        descent.iterate()
        return descent.point
