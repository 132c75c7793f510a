"""The `priorpath` command."""
