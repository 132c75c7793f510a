"""Numerics: one subpackage a method, and what they share."""
