"""Reads FDSN StationXML 1.0 to 1.2, and writes 1.2."""
