"""Regenerate the figures and tables of Si, Liu and Strang (2022): `python -m scripts.paper`."""
