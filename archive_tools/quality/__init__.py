"""Computes daily quality figures from the records that dataselect sends."""
