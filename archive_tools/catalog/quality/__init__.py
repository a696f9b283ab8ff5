"""Stores the daily quality figures, and knows which of them are missing or stale."""
