"""Runs in the clients' environment: asks the server at a URL through Pyrocko, and prints what it read as JSON."""

import io
import json
import sys
from pathlib import Path

import numpy as np
from pyrocko import io as waveform_files
from pyrocko.client import fdsn
from pyrocko.io import enhanced_sacpz

site, start, end, frequencies = sys.argv[1], float(sys.argv[2]), float(sys.argv[3]), np.array(sys.argv[4:], float)
codes = {"network": "XX", "station": "BAY", "channel": "HHZ"}

Path("data.mseed").write_bytes(fdsn.dataselect(site=site, selection=[("XX", "*", "*", "*", start, end)]).read())
traces = waveform_files.load("data.mseed")
response = fdsn.station(site=site, level="response", **codes).get_pyrocko_response(("XX", "BAY", "", "HHZ"), time=start)
sacpz_url = "%(site)s/irisws/sacpz/1/%(method)s"
sacpz = fdsn.station(site=site, url=sacpz_url, parsed=False, **codes).read()
(poles_and_zeros,) = enhanced_sacpz.iload_fh(io.BytesIO(sacpz))


def evaluated(response):
    return [[value.real, value.imag] for value in response.evaluate(frequencies)]


found = {
    "traces": [[".".join(each.nslc_id), each.tmin, each.deltat, each.ydata.tolist()] for each in traces],
    "availability": fdsn.availability(site=site, format="request", **codes).read().decode(),
    "stationxml": evaluated(response),
    "sacpz": evaluated(poles_and_zeros.response),
    "sacpz_epoch": [*poles_and_zeros.codes, poles_and_zeros.tmin],
}
print(json.dumps(found))
