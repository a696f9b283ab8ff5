"""Runs the jobs that write volumes every night, and keeps their ledger."""
