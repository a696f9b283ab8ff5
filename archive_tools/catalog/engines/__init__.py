"""Holds what differs between SQLite and PostgreSQL: connecting, beginning a transaction, and the meaning of errors."""
