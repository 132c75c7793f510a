"""Views that only the lessons show."""
