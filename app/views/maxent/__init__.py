"""Maximum entropy beside its rivals, for its page and its lesson."""
