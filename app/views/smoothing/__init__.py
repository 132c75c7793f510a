"""Smoothers side by side, for the Smoothing page and its lesson."""
