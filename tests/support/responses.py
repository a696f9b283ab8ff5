"""Writes responses in each format, and has ObsPy and evalresp's own RESP reader evaluate what was written."""

import io
import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import obspy
from obspy.signal.invsim import evalresp_for_frequencies

from archive_tools.formats.resp.reader import read_resp
from archive_tools.formats.resp.writer import write_resp
from archive_tools.formats.sacpz import write_sacpz
from archive_tools.formats.seed.reader import VolumeReader
from archive_tools.formats.seed.writer import VolumeHeaders
from archive_tools.formats.stationxml.reader import read_stationxml
from tests.support.metadata_samples import CHANNEL, STATION, to_xml
from tests.support.shared import CORPUS

WRITERS = {
    "STATIONXML": to_xml,
    "SEED": lambda station: b"".join(VolumeHeaders([station], written=None).chunks()),
    "RESP": lambda station: b"".join(write_resp([station])),
    "SACPZ": lambda station: b"".join(write_sacpz([station])),
}


def written(channel, format):
    """Write a channel's response under the sample station's codes, dates and position."""
    parts = {name: getattr(channel, name) for name in ("response", "sensitivity", "sample_rate", "signal_units")}
    return WRITERS[format](replace(STATION, channels=(replace(CHANNEL, **parts),)))


def by_obspy(data, format, hertz, output="DISP"):
    [[[channel]]] = obspy.read_inventory(io.BytesIO(data), format)
    return channel.response.get_evalresp_response_for_frequencies(hertz, output)


def by_evalresp(data, hertz, output="DISP"):
    """Evaluate RESP with evalresp's own reader, which mends nothing."""
    found = evalresp_for_frequencies(0.01, hertz, io.BytesIO(data), obspy.UTCDateTime(2021, 1, 1), units=output)
    if re.search(rb"lookup: +[CMN]M", data):
        # The reader keeps the scale of nanometres in a global, by which ObsPy's next evaluation would be multiplied.
        by_evalresp(written(CHANNEL, "RESP"), [1.0])
    return found


def sacpz_numbers(text):
    zeros, poles, constant = re.search(r"ZEROS\s+\d+(.*)POLES\s+\d+(.*)CONSTANT\s+(\S+)", text, re.DOTALL).groups()
    return *(list(np.array(rows.split(), float).view(complex)) for rows in (zeros, poles)), float(constant)


def by_sac(data, hertz):
    zeros, poles, constant = sacpz_numbers(data.decode("ascii"))
    s = 2j * np.pi * np.asarray(hertz)[:, np.newaxis]
    return constant * np.prod(s - np.array(zeros), axis=1) / np.prod(s - np.array(poles), axis=1)


def evaluations(channel, format, hertz, output="DISP"):
    """Return the curve that each independent reader of this format finds in what we write."""
    data = written(channel, format)
    if format == "SACPZ":
        return [by_sac(data, hertz)]
    found = [by_obspy(data, format, hertz, output)]
    return [*found, by_evalresp(data, hertz, output)] if format == "RESP" else found


def is_same(found, expected):
    """Tell whether two curves agree within 1 % and 1 degree."""
    ratio = np.asarray(found) / expected
    return bool(np.all(np.abs(np.abs(ratio) - 1) <= 0.01) and np.all(np.abs(np.angle(ratio, deg=True)) <= 1))


def read_seed(data):
    reader = VolumeReader()
    reader.feed(data, 0)
    return reader.metadata()


_READERS = {"stationxml": read_stationxml, "resp": read_resp, "dataless": read_seed, "full-seed": read_seed}


@cache
def public_responses(kind):
    """List each distinct response of each public file of a kind: its name, our channel, and ObsPy's response."""
    found = []
    for entry in json.loads((CORPUS / "manifest.json").read_text()):
        # The random files have negative sample rates, and analogue coefficients that ObsPy takes as digital.
        if entry["kind"] != kind or not entry["peer_reads_metadata"] or "full_random" in entry["path"]:
            continue
        theirs = {
            (
                f"{network.code}.{station.code}.{each.location_code}.{each.code}",
                each.start_date and each.start_date.ns,
            ): each
            for network in obspy.read_inventory(str(CORPUS / entry["path"]))
            for station in network
            for each in reversed(station.channels)
        }
        stations = _READERS[kind]((CORPUS / entry["path"]).read_bytes()).stations
        channels = [each for station in stations for each in station.channels]
        for channel in {(each.response, each.sensitivity): each for each in reversed(channels)}.values():
            if channel.stages:
                peer = theirs[str(channel.source), channel.start].response
                found.append((f"{entry['path']} {channel.source}", channel, peer))
    return found
