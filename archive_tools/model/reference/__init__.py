"""Holds tables from the standards: channel codes, sensors and regions."""
