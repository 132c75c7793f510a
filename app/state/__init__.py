"""What a tab holds: its workspace, its results, its files, and how they are saved."""
