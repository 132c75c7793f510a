"""What one visitor (a browser tab) may ask of the server. docs/administration.md lists these."""

PATHS = 3
WAYPOINTS = 12
POINTS = 601
PATH_VALUES = 10_000_000
"""Samples times unknowns in one path: x, θ and what is drawn then take about 240 MB."""

JOBS = 32
JOB_SECONDS = 600.0
UPLOAD_BYTES = 250_000_000
"""All uploaded files together."""

LINK_CHARACTERS = 16_000
WORKSPACE_BYTES = 200_000
"""The settings as JSON, without uploaded data."""

# For the whole process:
BACKGROUND_JOBS = 1
"""Background jobs that compute at the same moment. More would only share one interpreter."""

CACHE_BYTES = 256_000_000
CACHE_ENTRIES = 256
