"""Holds the FDSN web services, and the code that all services in their style share."""
