"""Checks channel codes against Appendix A of the SEED manual."""

import re
from collections.abc import Iterator

from archive_tools.checks.rules import Fault, Rule
from archive_tools.model.reference.channel_codes import band_suits_rate, bands_for_rate, explain
from archive_tools.model.reference.channel_letters import BANDS, RESERVED

CHANNEL_CODE = re.compile(r"[A-Z0-9]{3}")


def check_name(code: str, rate: float | None) -> Iterator[Fault]:
    """Yield the faults of a channel code's letters.

    A malformed code is left to another rule, and the letters of a reserved one mean nothing.
    """
    if code in RESERVED or not CHANNEL_CODE.fullmatch(code):
        return
    if not (meaning := explain(code)).standard:
        yield Rule.CHANNEL_LETTERS, meaning.notes[0]
    if rate and rate > 0 and code[0] in BANDS and not band_suits_rate(code[0], rate):
        yield Rule.CHANNEL_BAND, f"{rate:g} samples/s is band {' or '.join(bands_for_rate(rate))}, not {code[0]}"
