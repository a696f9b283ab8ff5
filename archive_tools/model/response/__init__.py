"""Instrument responses: their stages, units and evaluation."""
