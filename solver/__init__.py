"""Numerics: one subpackage a method, and what they share."""

from priorpath.solver.problem import Problem

__all__ = ["Problem"]
