"""Reads and writes the control headers of SEED volumes."""
