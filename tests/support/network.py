"""A small archive with the troubles of a real one."""

import random

import numpy as np

from tests.support.records import INT32, MIDNIGHT, SECOND, STEIM1, pack, series, stationxml

PERIOD = SECOND // 100
START = MIDNIGHT - 100 * SECOND + 37_000  # off SEED's 100 µs grid
COUNT = 20_000
GAP = (4000, 4500)


def build(loft):
    """Returns what a request for everything must give."""
    names = [f"XX.{station}..HH{component}" for station in ("ALP", "BAY", "COL") for component in "ENZ"]
    truth = {name: series(COUNT, START, seed=name) for name in names}
    loft.add("metadata.xml", stationxml(*names))

    name, rows = "XX.ALP..HHZ", truth["XX.ALP..HHZ"]  # a gap, and a day file that runs past midnight
    loft.add("day1", pack(name, rows[: GAP[0]]), pack(name, rows[GAP[1] : 10_200]))
    loft.add("day2", pack(name, rows[10_200:]))
    truth[name] = np.delete(rows, slice(*GAP), axis=0)

    name, rows = "XX.ALP..HHN", truth["XX.ALP..HHN"]
    loft.add(
        "mixed",
        pack(name, rows[:9000], length=4096, encoding=STEIM1),
        pack(name, rows[9000:], length=128, encoding=INT32),
    )
    loft.add("long", pack("XX.ALP..HHE", truth["XX.ALP..HHE"], length=8192))

    three = [pack(name, truth[name], length=256) for name in names[3:6]]
    loft.add("multiplexed", [record for _, record in sorted(pair for each in three for pair in enumerate(each))])

    records = pack("XX.COL..HHZ", truth["XX.COL..HHZ"], length=256)
    loft.add("partial-copy", records[20:90])
    loft.add("shuffled", random.Random(1).sample(records, len(records)))
    loft.add("version3", pack("XX.COL..HHE", truth["XX.COL..HHE"], length=700, version=3))

    name, rows = "XX.COL..HHN", truth["XX.COL..HHN"]  # raw data, and a revision of their middle
    loft.add("raw", pack(name, rows, quality="R"))
    rows[7123:12_456, 1] += 7
    loft.add("revised", pack(name, rows[7123:12_456], quality="Q"))
    return truth
