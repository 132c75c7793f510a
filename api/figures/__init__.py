"""Static figures, for files and notebooks. They need no browser."""
