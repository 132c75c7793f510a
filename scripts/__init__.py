"""Commands for those who work on priorpath."""
