"""Holds the paths at which EarthScope's clients look for responses."""
