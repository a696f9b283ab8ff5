"""Holds the SQL catalog's tables and every query."""
