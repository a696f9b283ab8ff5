"""Serves the console, a set of static pages that use only the public routes."""
