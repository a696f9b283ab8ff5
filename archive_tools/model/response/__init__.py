"""Defines instrument responses, and evaluates, completes and checks them."""
