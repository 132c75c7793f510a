"""The sampled posterior at the cursor: its jobs, and what is drawn of it."""
