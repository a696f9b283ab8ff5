"""Makes what `inspect` shows of a file: a summary, blockettes, record headers and samples."""
