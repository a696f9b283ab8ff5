"""Keeps the ledger: what the jobs wrote, and how their runs ended."""
