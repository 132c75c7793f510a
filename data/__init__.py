"""Example problems, forward models, readers and writers."""
