"""Finds which times each stream has data for, and keeps the summaries that make this quick to list."""
