"""Sparse paths side by side, for the Bregman page and its lesson."""
