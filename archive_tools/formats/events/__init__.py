"""Reads event files: QuakeML, and lists in FDSN event text or CSV."""
