"""Daily quality figures, ours and ObsPy's, in one flat form so that every key can be compared."""

import warnings

import obspy
import pytest
from obspy.signal.quality_control import MSEEDMetadata

from archive_tools.catalog.database import Catalog
from archive_tools.model.quality import FLAG_GROUPS, ChannelDay, SampleStatistics, TimingQuality
from archive_tools.model.source import Source
from archive_tools.quality.day import compute_day

DAY = 86_400 * 10**9
_PLAIN = (
    *("num_records", "num_samples", "num_gaps", "sum_gaps", "max_gap", "num_overlaps", "sum_overlaps", "max_overlap"),
    "percent_availability",
)
_LISTS = ("sample_rate", "record_length", "encoding")


def figures_of(loft, name, midnight, quality="D"):
    with Catalog(loft.catalog) as catalog:
        return compute_day(catalog, ChannelDay(Source(*name.split(".")), quality, midnight))


def flat(figures):
    values = {name: getattr(figures, name) for name in _PLAIN}
    values |= {name: list(getattr(figures, name)) for name in _LISTS}
    values |= {**figures.flags, **_named("sample_", figures.samples, SampleStatistics)}
    values |= _named("timing_quality_", figures.timing_quality, TimingQuality)
    values |= {"timing_correction": figures.timing_correction, "segments": len(figures.segments)}
    for number, (start, end, rate, count, samples) in enumerate(figures.segments):
        own = {"start": (start - figures.day.start) / 1e9, "end": (end - figures.day.start) / 1e9}
        own |= {"sample_rate": rate, "num_samples": count, **_named("sample_", samples, SampleStatistics)}
        values |= {f"segment {number} {name}": value for name, value in own.items()}
    return values


def _named(prefix, values, kind):
    return {prefix + name: values and getattr(values, name) for name in kind._fields}


def obspy_figures(path, midnight):
    """What MSEEDMetadata makes of a file, in the form of `flat`, or None if the day has no samples."""
    start = obspy.UTCDateTime(ns=midnight)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            meta = MSEEDMetadata([str(path)], starttime=start, endtime=start + 86_400, add_flags=True).meta
        except ValueError as error:
            if "No data within" in str(error):
                return None
            raise
    statistics = [f"sample_{name}" for name in SampleStatistics._fields]
    values = {name: meta[name] for name in (*_PLAIN, *_LISTS, *statistics)}
    for name, value in meta["miniseed_header_percentages"].items():
        values |= value if name in FLAG_GROUPS else {name: value}
    values["segments"] = len(meta["c_segments"])
    for number, segment in enumerate(meta["c_segments"]):
        own = {"start": segment["start_time"] - start, "end": segment["end_time"] - start}
        own |= {name: segment[name] for name in ("sample_rate", "num_samples", *statistics)}
        values |= {f"segment {number} {name}": value for name, value in own.items()}
    return values


def differences(ours, theirs, tolerance=1e-5):
    """The keys whose values differ, with both values."""
    return {
        name: (ours.get(name), theirs.get(name))
        for name in dict.fromkeys([*ours, *theirs])
        if ours.get(name) != theirs.get(name)
        and ours.get(name) != pytest.approx(theirs.get(name), rel=1e-9 if name in _PLAIN else 1e-6, abs=tolerance)
    }


def assert_agrees_with_obspy(loft, name, midnight, quality="D"):
    """Hold a day's figures to ObsPy's of all that dataselect sends of the channel, and return them."""
    sent = loft.home / "sent.mseed"
    sent.write_bytes(loft.get(channel=name, quality=quality))
    ours, theirs = figures_of(loft, name, midnight, quality), obspy_figures(sent, midnight)
    assert (ours is None) == (theirs is None)
    if ours:
        assert differences(flat(ours), theirs) == {}
    return ours
