"""Lists what the archive holds and lacks, as rows that the web service and the command line both print."""
