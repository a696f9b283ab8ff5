"""Applies the rules behind `seedloft verify`."""
