"""Prints the table of docs/performance.md. Run it as `python -m benchmarks [GROUP...]`."""

import sys

from benchmarks import appending, buckets, exports, growth, indexing, quality, scaling, serving, troubles
from benchmarks.programs import WORK

GROUPS = {
    group.__name__: group
    for group in (
        *(indexing.large, indexing.tiny, indexing.layouts, serving.requests),
        *(growth.sqlite, growth.postgres, serving.memory, indexing.startup, scaling.tenfold),
        *(appending.appends, appending.channels, appending.wal),
        *(troubles.rot, troubles.twice, troubles.torn, troubles.sweep, troubles.stationxml),
        exports.sac,
        quality.quality,
        buckets.bucket,
    )
}

chosen = sys.argv[1:] or list(GROUPS)
if not set(chosen) <= GROUPS.keys():
    sys.exit(f"the groups are {', '.join(GROUPS)}")
WORK.mkdir(parents=True, exist_ok=True)
print("| Work | Seedloft | Compared with | Result | Target | Met |\n|---|---|---|---|---|---|")
for name in chosen:
    for *cells, is_met in GROUPS[name]():
        print("|", " | ".join([*cells, "yes" if is_met else "**no**"]), "|", flush=True)
