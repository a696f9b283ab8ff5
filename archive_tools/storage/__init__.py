"""Reads archive files on disks and in buckets through one interface. Nothing here writes to them."""
