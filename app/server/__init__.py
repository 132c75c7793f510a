"""Serving the dashboard: the names it answers to, its processes, and a thread in a program."""
