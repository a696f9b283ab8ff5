"""Which times each stream has data for, and the summaries that make this quick to list."""
