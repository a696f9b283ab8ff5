"""SEED volumes put together character by character from the manual's tables, without the project's writer.

A function named for a blockette returns its text. `Volume` lays headers and data records out in logical records.
Times are given as the manual writes them, such as `1989,003,12:00`.
"""

import struct

from archive_tools.formats.seed.reader import VolumeReader

INT32_KEYS = ("M0", "W4 D0-31 C2")


def blockette(number, body):
    return f"{number:03d}{len(body) + 7:04d}{body}"


def numbers(*values):
    return "".join(f"{value:12.5E}" for value in values)


def b005(start="1989,001", version=2.3, exponent=12):
    return blockette(5, f"{version:4.1f}{exponent:02d}{start}~")


def b008(station="ANMO", channel="BHZ", start="1989,001", end="1989,002", network="IU", exponent=12):
    return blockette(8, f"02.3{exponent:02d}{station:5}  {channel:3}{start}~{end}~{start}~{start}~{network:2}")


def b010(version=2.4, exponent=12, start="1989,001", end="1989,002", written="1993,029", organization="Observatory"):
    since_2_3 = f"{written}~{organization}~~" if version >= 2.3 else ""
    return blockette(10, f"{version:04.1f}{exponent:02d}{start}~{end}~{since_2_3}")


def b011(*entries):
    return blockette(11, f"{len(entries):03d}" + "".join(f"{station:5}{record:06d}" for station, record in entries))


def b012(*entries):
    return blockette(12, f"{len(entries):04d}" + "".join(f"{a}~{b}~{record:06d}" for a, b, record in entries))


def b030(key=1, name="32-Bit Integers", family=0, keys=INT32_KEYS):
    return blockette(30, f"{name}~{key:04d}{family:03d}{len(keys):02d}" + "".join(f"{key}~" for key in keys))


def b031(key, text, category="S", units=0):
    return blockette(31, f"{key:04d}{category}{text}~{units:03d}")


def b032(key, author, catalog, publisher):
    return blockette(32, f"{key:02d}{author}~{catalog}~{publisher}~")


def b033(key, text):
    return blockette(33, f"{key:03d}{text}~")


def b034(key, name, description=""):
    return blockette(34, f"{key:03d}{name}~{description}~")


def b035(key, *components):
    rows = "".join(f"{station:5}  {channel:3}0000{weight:5.3f}" for station, channel, weight in components)
    return blockette(35, f"{key:03d}{len(components):04d}{rows}")


def b041(key, coefficients, count=None):
    rows = "".join(f"{value:14.7E}" for value in coefficients)
    return blockette(41, f"{key:04d}FIR~A003003{count or len(coefficients):04d}{rows}")


def b042(key, coefficients, number=42):
    """Blockette 49 has the same fields. The band is 0 to 2 pi rad/s."""
    rows = "".join(numbers(value, 0) for value in coefficients)
    return blockette(number, f"{key:04d}POLY~P001002MA{numbers(0, 6.283185, -5, 5, 0)}{len(coefficients):03d}{rows}")


def _roots(roots):
    return f"{len(roots):03d}" + "".join(numbers(root.real, root.imag, 0, 0) for root in roots)


def b043(key, zeros=(0j,), poles=(-1 + 1j, -1 - 1j)):
    return blockette(43, f"{key:04d}SENSOR~A001002{numbers(1, 1)}{_roots(zeros)}{_roots(poles)}")


def b044(key, numerators):
    rows = "".join(numbers(value, 0) for value in numerators)
    return blockette(44, f"{key:04d}DIGITISER~D002003{len(numerators):04d}{rows}0000")


def b045(key, *points):
    rows = "".join(numbers(frequency, amplitude, 0, phase, 0) for frequency, amplitude, phase in points)
    return blockette(45, f"{key:04d}LIST~001002{len(points):04d}{rows}")


def b046(key, *corners):
    return blockette(46, f"{key:04d}CORNERS~001002{len(corners):04d}" + "".join(numbers(*pair) for pair in corners))


def b047(key, rate, factor):
    return blockette(47, f"{key:04d}DECIMATION~{rate:10.4E}{factor:05d}00000{0:11.4E}{0:11.4E}")


def b048(key, gain):
    return blockette(48, f"{key:04d}GAIN~{numbers(gain, 1)}00")


def b050(station="ANMO", start="1989,001", end="", network="IU", site="Albuquerque", order="321010", update="N"):
    """`network=None` leaves the field out, as before version 2.3. A little-endian station has order `012301`."""
    code = "" if network is None else f"{network:2}"
    position = "+34.946200-106.456700+1840.0"
    return blockette(50, f"{station:5}{position}{'':7}{site}~001{order}{start}~{end}~{update}{code}")


def b051(key, start="1989,001", end="", number=51):
    """Blockette 59 has the same fields."""
    return blockette(number, f"{start}~{end}~{key:04d}000000")


def b052(channel="BHZ", start="1989,001", end="", *, format=1, exponent=12, rate=20, subchannel=0, dip=-90, update="N"):
    position = f"+34.946200-106.456700+1740.0100.0000.0{dip:+05.1f}"
    coding = f"{format:04d}{exponent:02d}{rate:10.4E}{0:10.4E}"
    return blockette(52, f"  {channel:3}{subchannel:04d}002~001002{position}{coding}    CG~{start}~{end}~{update}")


def b053(stage=1, zeros=(0j,), poles=(-1 + 1j, -1 - 1j), a0=1):
    return blockette(53, f"A{stage:02d}001002{numbers(a0, 1)}{_roots(zeros)}{_roots(poles)}")


def b054(stage, numerators=()):
    rows = "".join(numbers(value, 0) for value in numerators)
    return blockette(54, f"D{stage:02d}002003{len(numerators):04d}{rows}0000")


def b055(stage, *points):
    rows = "".join(numbers(frequency, amplitude, 0, phase, 0) for frequency, amplitude, phase in points)
    return blockette(55, f"{stage:02d}001002{len(points):04d}{rows}")


def b057(stage, rate=20, factor=1):
    return blockette(57, f"{stage:02d}{rate:10.4E}{factor:05d}00000{0:11.4E}{0:11.4E}")


def b058(stage, gain):
    return blockette(58, f"{stage:02d}{numbers(gain, 1)}00")


def b060(stages):
    """`stages` maps each stage number to its dictionary keys."""
    rows = (f"{stage:02d}{len(keys):02d}" + "".join(f"{key:04d}" for key in keys) for stage, keys in stages.items())
    return blockette(60, f"{len(stages):02d}{''.join(rows)}")


def b070(start, end, flag="P"):
    return blockette(70, f"{flag}{start}~{end}~")


def b071(time, magnitude=6.5, source=1, version=2.4):
    since_2_3 = "0010002Southern Alaska~" if version >= 2.3 else ""
    return blockette(71, f"{time}~{source:02d}+61.000000-147.5000000033.0001{magnitude:05.2f}MB~00{since_2_3}")


def b072(time, name="P", station="ANMO", channel="BHZ", version=2.4):
    since_2_3 = "01IU" if version >= 2.3 else ""
    return blockette(72, f"{station:5}  {channel:3}{time}~{2.5:10.4E}{1.2:10.4E}{0:10.4E}{name}~{since_2_3}")


def b073(*pieces):
    rows = "".join(f"{station:5}  {channel:3}{time}~{record:06d}01" for station, channel, time, record in pieces)
    return blockette(73, f"{len(pieces):04d}{rows}")


def b074(start, first, end, last, station="ANMO", channel="BHZ", network="IU"):
    code = "" if network is None else f"{network:2}"
    return blockette(74, f"{station:5}  {channel:3}{start}~{first:06d}01{end}~{last:06d}01000{code}")


# Every key that the blockettes above use by default.
DICTIONARY = (
    b030(),
    b033(1, "Global Network"),
    b033(2, "Borehole Seismometer"),
    b034(1, "M/S", "Velocity"),
    b034(2, "V", "Volts"),
    b034(3, "COUNTS", "Digital Counts"),
)
RESPONSE = (b053(a0=6.29124), b058(1, 2000), b054(2), b057(2), b058(2, 400), b058(0, 800_000))


class Volume:
    """Each method adds records and returns the volume. `bytes(volume)` is the file."""

    def __init__(self, record_length=4096):
        self.record_length = record_length
        self.records = []

    def __bytes__(self):
        return b"".join(self.records)

    def header(self, kind, *blockettes):
        room, text = self.record_length - 8, ""
        for piece in blockettes:
            text += " " * (-len(text) % room if -len(text) % room < 7 else 0) + piece
        for at in range(0, len(text), room):
            head = f"{len(self.records) + 1:06d}{kind}{'*' if at else ' '}"
            self.records.append((head + text[at : at + room].ljust(room)).encode("latin-1"))
        return self

    def noise(self):
        self.records.append(f"{len(self.records) + 1:06d}".ljust(self.record_length).encode())
        return self

    def data(self, samples, day=1, *, station="ANMO", channel="BHZ", network=b"IU", rate=20, order=">"):
        """One record of 32-bit integers with no blockettes, from the start of that day of 1989."""
        codes = f"{len(self.records) + 1:06d}D {station:5}  {channel:3}".encode() + network
        start = struct.pack(f"{order}HHBBBxH", 1989, day, 0, 0, 0, 0)
        rest = struct.pack(f"{order}HhhBBBBiHH", len(samples), rate, 1, 0, 0, 0, 0, 0, 48, 0)
        payload = struct.pack(f"{order}{len(samples)}i", *samples)
        self.records.append((codes + start + rest + payload).ljust(self.record_length, b"\0"))
        return self


def dataless(*station_blockettes, dictionary=(), record_length=4096):
    """A network volume with one station header."""
    volume = Volume(record_length).header("V", b010(exponent=record_length.bit_length() - 1))
    return volume.header("A", *DICTIONARY, *dictionary).header("S", *station_blockettes)


def stretches(data, step=256):
    """(bytes, offset) of each run of control header records, as a scanner of data records would hand them over."""
    start = 0
    for at in range(0, len(data), step):
        numbered, kind = data[at : at + 6].isdigit() and data[at + 7 : at + 8] in b" *", data[at + 6 : at + 7]
        if numbered and start is not None and kind in (b"D", b"R", b"Q", b"M"):
            yield data[start:at], start
            start = None
        elif numbered and start is None and kind in (b"V", b"A", b"S", b"T"):
            start = at
    if start is not None:
        yield data[start:], start


def read(volume):
    """A reader that has been fed all the control headers of a `Volume`, or of a file's bytes."""
    reader = VolumeReader()
    for stretch, offset in stretches(bytes(volume)):
        reader.feed(stretch, offset)
    return reader
