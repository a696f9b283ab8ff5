"""Stores and finds networks, stations, channels and responses."""
