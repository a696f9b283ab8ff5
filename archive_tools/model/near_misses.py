"""Says which of a selection's codes match nothing, and which codes there are instead."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice

from archive_tools.model.deadline import check_time
from archive_tools.model.output import one_of
from archive_tools.model.selection import ANY, Codes, has_wildcard
from archive_tools.model.source import Source

_MOST_LISTED, _MOST_SUGGESTED = 8, 3
_MOST_COMPARED = 10  # patterns of one code; each is compared with every code that there is


def unmatched_codes(codes: Codes, sources: Collection[Source]) -> list[str]:
    """Describe each pattern that matches none of the sources, going from the network down to the channel.

    A code is looked for among the sources that the codes before it have left. With BW.FURT..EHZ and BW.MANZ..EHZ,
    the stations `FURT,MANS` give "no station MANS; did you mean MANZ?".
    """
    found = []
    left = sources
    for place, patterns in enumerate(codes):
        if patterns == ANY or not left:
            continue
        present = sorted({source[place] for source in left})
        missing = list(_unmatched(patterns, present))
        among = "" if Codes(*codes[:place]) == Codes() else _above(codes, place, left)
        found += [_describe(place, pattern, present, among, sources) for pattern in missing[:_MOST_COMPARED]]
        if rest := missing[_MOST_COMPARED:]:
            found.append(f"no {Codes._fields[place]} {', '.join(rest)} either")
        kept = {code for code in present if _matches(patterns, code)}
        left = [source for source in left if source[place] in kept]
    return found


def nearest_sources(codes: Codes, sources: Collection[Source]) -> list[Source]:
    """Find the sources that were probably meant, by putting near misses in place of each code that matches nothing.

    A code with no near miss is passed over, so `BW.FURT..XYZ` gives every channel of BW.FURT.
    """
    left = list(sources)
    for place, patterns in enumerate(codes):
        kept = [source for source in left if _matches(patterns, source[place])]
        if not kept and Codes._fields[place] == "station":  # it may be in another network
            kept = [source for source in sources if _matches(patterns, source.station)]
        if not kept:
            present = sorted({source[place] for source in left})
            near = {code for pattern in patterns[:_MOST_COMPARED] for code in _near(pattern, present)}
            kept = [source for source in left if source[place] in near]
        left = kept or left
    return sorted(left)


def listed(words: Sequence[str]) -> str:
    """List the first few words, and count the rest."""
    shown = ", ".join(words[:_MOST_LISTED])
    return f"{shown} and {len(words) - _MOST_LISTED:,} more" if len(words) > _MOST_LISTED else shown


def common_name(sources: Iterable[Source]) -> str:
    """Name the sources by the codes that they share, such as `BW.FURT`."""
    shared = []
    for codes in zip(*sources, strict=True):
        if len(set(codes)) > 1:
            break
        shared.append(codes[0])
    if len(shared) < len(Source._fields):
        shared = shared[:2]  # short of one channel, name only the network and station
    return ".".join(shared) or "the selection"


def _matches(patterns: tuple[str, ...], code: str) -> bool:
    check_time()  # a request may have thousands of patterns, and an archive as many stations
    return Codes(patterns).matches([code])


def _unmatched(patterns: Iterable[str], present: Collection[str]) -> Iterator[str]:
    known = set(present)
    for pattern in patterns:
        if pattern not in known and not (has_wildcard(pattern) and any(_matches((pattern,), c) for c in present)):
            yield pattern


def _above(codes: Codes, place: int, left: Iterable[Source]) -> str:
    """Name where a code was looked for: by the patterns before it, or by the code where they leave only one."""
    found = [set(column) for column in zip(*left, strict=True)]
    parts = [min(found[each]) if len(found[each]) == 1 else ",".join(codes[each]) for each in range(place)]
    return ".".join(parts).removesuffix(".*").rstrip(".")


def _describe(place: int, pattern: str, present: Sequence[str], among: str, sources: Iterable[Source]) -> str:
    """Say that nothing has this code. `present` are those in its place that the codes before it have left."""
    field = Codes._fields[place]
    lack = f"no {field} {pattern or '--'}"
    if among:
        lack += f" in {among}"
    if field == "station" and (networks := sorted({each.network for each in sources if each.station == pattern})):
        return f"{lack}; it is in the network {listed(networks)}"
    if near := _near(pattern, present):
        return f"{lack}; did you mean {one_of(near)}?"
    return f"{lack}; there {'is only' if len(present) == 1 else 'are'} {listed([code or '--' for code in present])}"


def _near(pattern: str, present: Sequence[str]) -> list[str]:
    """Find the codes that hold the pattern, as EHZ does Z, or that it holds, as BW.FURT does, or that look like it."""
    letters = pattern.strip("*?")
    if not letters:
        return []
    parts = pattern.split(".")
    related = (code for code in present if code and (letters in code or code in parts))
    return list(islice(related, _MOST_SUGGESTED)) or get_close_matches(letters, present, _MOST_SUGGESTED)
