"""Joins spans in one go, where the product takes them as they come."""

from archive_tools.model.availability import APART, join_as_they_come, kinds_of


def join(spans, merge=APART):
    return list(join_as_they_come(kinds_of(spans), spans, merge))
