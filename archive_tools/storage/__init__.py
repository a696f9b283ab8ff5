"""Where archive files are kept, on disks or in buckets, behind one interface. Nothing here writes to them."""
