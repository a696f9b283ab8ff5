"""Lists the leap seconds of UTC, by which samples are dated as libmseed dates them.

Times count no leap seconds, so 23:59:60 is dated as the 00:00:00 that follows it. In a record that began before the
leap second, each sample after it is one second earlier than the sample rate alone would make it:

    UTC      23:59:59  23:59:60  00:00:00  00:00:01
    dated    23:59:59  00:00:00  00:00:00  00:00:01

The records' own leap second flags play no part, since few writers set them.
"""

from bisect import bisect_right
from datetime import datetime

from archive_tools.model.time import from_datetime

# The years in which a leap second came just before the first of January, or of July. libmseed counts the start of
# whole leap seconds, in January 1972, as one.
_JANUARY = (1972, 1973, 1974, 1975, 1976, 1977, 1978, 1979, 1980, 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_JULY = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)

# The midnight after each.
LEAP_SECONDS = sorted(
    from_datetime(datetime(year, month, 1)) for month, years in ((1, _JANUARY), (7, _JULY)) for year in years
)


def leap_seconds_within(start: int, end: int) -> list[int]:
    """Return the leap seconds that begin after `start`, and no later than `end`."""
    return LEAP_SECONDS[bisect_right(LEAP_SECONDS, start) : bisect_right(LEAP_SECONDS, end)]
