"""Servers that the page is compared with."""
