"""Provides `Client`, which answers the calls of ObsPy's FDSN client from a local catalog."""
