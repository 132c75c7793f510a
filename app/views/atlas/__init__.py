"""What the Atlas page shares with the editor of Explore: its job and its colours."""
