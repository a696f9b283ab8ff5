"""Holds the services that EIDA adds to those of the FDSN."""
