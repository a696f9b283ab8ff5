"""Hands indexing, job volumes and quality figures to Celery workers. Only `dispatch` imports without the extra."""
