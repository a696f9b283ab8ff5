"""Defines plain values and pure rules: times, codes, selections, stations and responses. Nothing here does I/O."""
