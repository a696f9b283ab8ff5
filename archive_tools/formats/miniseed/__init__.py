"""Reads and writes the data records of miniSEED versions 2 and 3."""
