"""The daily quality figures, and which of them are missing or stale."""
