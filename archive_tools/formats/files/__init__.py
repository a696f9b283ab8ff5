"""Reads whole archive files, whatever their format."""
