"""Lays update records (SEED's flag U) over the epochs that they correct.

Originals are resolved first. Each update, oldest first, then changes what it gives, for its own dates:

    base.dataless     N   1990 to open        poles and zeros, gain 150; digitiser; FIR
    errata.dataless   U   1991-01 to 1991-04  gain 300 for stage 1

    served            1990 to 1991-01         as in base.dataless
                      1991-01 to 1991-04      poles and zeros, gain 300; digitiser; FIR
                      1991-04 to open         as in base.dataless

An update lapses when its original is replaced: when one file states a later time than the update, and another that
describes the same channel or station does not.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Protocol, TypeVar

from archive_tools.model.epochs import SLIVER, common, lasting, shared, window_of
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.precedence.channels import Claim
from archive_tools.model.precedence.conflicts import Conflict, Sides, during
from archive_tools.model.precedence.copies import enriched, retells
from archive_tools.model.precedence.differences import (
    Difference,
    channel_differences,
    position_differences,
    response_differences,
    spelled_alike,
)
from archive_tools.model.precedence.metadata_files import MetadataFile, newest_first, states_later_time
from archive_tools.model.response.stages import Response, Sensitivity, Stage
from archive_tools.model.windows import Window

_Epoch = TypeVar("_Epoch", Station, Channel)


class Responses(Protocol):
    """Loads and stores stages, by the keys that claims hold."""

    def load(self, key: str) -> Response: ...
    def keep(self, response: Response) -> str: ...


def update_channels(
    served: Iterable[Claim], claims: Sequence[Claim], responses: Responses
) -> tuple[list[Claim], list[Conflict]]:
    """Correct the `served` originals by the updates among `claims`, which are all that the files say of a station."""
    result = list(served)
    conflicts: list[Conflict] = []
    updates = [claim for claim in claims if claim.channel.update]
    for update in reversed(newest_first(updates, lambda claim: claim.file)):
        source, window = update.channel.source, window_of(update.channel)
        originals = [claim.file for claim in claims if claim.channel.source == source and not claim.channel.update]
        own = [claim for claim in result if claim.channel.source == source]
        touched = [claim for claim in own if shared(window_of(claim.channel), window) > SLIVER]
        for old in touched:
            pieces, conflict = _update_channel(old, update, has_lapsed(update.file, old.file, originals), responses)
            result.remove(old)
            result += pieces
            if conflict:
                conflicts.append(conflict)
        for rest in outside(update.channel, [window_of(claim.channel) for claim in touched]):
            if earlier := next((claim for claim in own if follows(rest, claim.channel)), None):
                after = _corrected_channel(_loaded(earlier, responses), _loaded(update, responses))
                result.append(_as_claim(lasting(after, window_of(rest)), earlier, update, responses))
                continue
            result.append(replace(update, channel=replace(rest, update=False), reason="an update with no original"))
            if update.response and not _has_sensor(responses.load(update.response).stages):
                cause = f"{update.file.path} updates some stages, and no file gives the others; index the original"
                conflicts.append(during(update.file, source, window_of(rest), cause))
    return result, conflicts


def has_lapsed(update: MetadataFile, winner: MetadataFile, originals: Iterable[MetadataFile]) -> bool:
    """Tell whether `winner` has replaced the original that the update was sent for."""
    return states_later_time(winner, update) and not all(states_later_time(each, update) for each in originals)


def later_original(
    name: object,
    window: Window,
    update: MetadataFile,
    original: MetadataFile,
    differences: Sequence[Difference],
    lapsed: bool,
) -> Conflict | None:
    """Report an update that disagrees with a file written after it, since only the operator knows which is right."""
    if not differences or not states_later_time(original, update):
        return None
    if lapsed:
        swapped = [each.swapped() for each in differences]
        sides = Sides(original, update, swapped, "it replaced the original that the update was for")
    else:
        sides = Sides(update, original, differences, "an update ranks above an original")
    cause = (
        f"the update {update.path} and the later {original.path} differ in {', '.join(map(str, differences))}; "
        f"{sides.served.path} wins; remove or correct the other"
    )
    return during(sides.other, name, window, cause, sides)


def outside(epoch: _Epoch, windows: Sequence[Window]) -> list[_Epoch]:
    """Cut the windows out of an epoch, and give the pieces that are more than slivers."""
    if not windows:
        return [epoch]
    start, end = window_of(epoch)
    pieces = []
    for hole in [*sorted(windows), Window(end, end)]:
        if hole.start - start > SLIVER:
            pieces.append(lasting(epoch, Window(start, hole.start)))
        start = max(start, hole.end)
    return pieces


def follows(epoch: Channel, earlier: Channel) -> bool:
    """Tell whether an epoch starts as another ends. An update that does so announces a change to that one."""
    return abs(window_of(epoch).start - window_of(earlier).end) <= SLIVER


def corrected_station(old: Station, update: Station) -> Station:
    """Give `old` with the update's values, for the same dates as before."""
    moved = update.position and (not old.position or position_differences(update.position, old.position))
    added = [new for new in update.comments if not any(retells(new.text, each.text) for each in old.comments)]
    corrected = replace(
        old,
        position=update.position if moved else old.position,
        site=old.site if retells(update.site, old.site) else update.site,
        comments=(*old.comments, *added),
    )
    return enriched(corrected, old)


def with_other_stages(change: Channel, before: Channel) -> Channel:
    """Complete a channel that gives only the blockettes that changed. The rest is as it was before."""
    if not before.response:
        return change if change.response else replace(change, sensitivity=change.sensitivity or before.sensitivity)
    if _is_whole(change, before):
        return change
    stages = {stage.number: stage for stage in before.stages}
    old_sensitivity = before.sensitivity
    for stage in change.stages:
        old = stages.get(stage.number, Stage(stage.number))
        new = replace(
            stage if stage.filter else old, decimation=stage.decimation or old.decimation, gain=stage.gain or old.gain
        )
        stages[stage.number] = new
        if new.gain != old.gain:
            old_sensitivity = None  # it no longer holds
    cascade = tuple(stages[number] for number in sorted(stages))
    sensitivity = _with_units(change.sensitivity, cascade) if change.sensitivity else old_sensitivity
    return replace(change, response=replace(before.response, stages=cascade), sensitivity=sensitivity)


def _update_channel(
    old: Claim, update: Claim, lapsed: bool, responses: Responses
) -> tuple[list[Claim], Conflict | None]:
    """Give the epochs that take the place of `old`."""
    before, change = _loaded(old, responses), _loaded(update, responses)
    after = _corrected_channel(before, change)
    if after == before:
        return [old], None
    window = common(window_of(before), window_of(change))
    differences = channel_differences(after, before)
    if after.response and before.response:
        differences += response_differences(after.response, before.response)
    conflict = later_original(before.source, window, update.file, old.file, differences, lapsed)
    if lapsed:
        return [old], conflict
    corrected = _as_claim(lasting(after, window), old, update, responses)
    return [corrected, *(replace(old, channel=piece) for piece in outside(old.channel, [window]))], conflict


def _loaded(claim: Claim, responses: Responses) -> Channel:
    """Return the claim's channel with its stages."""
    return replace(claim.channel, response=responses.load(claim.response) if claim.response else None)


def _as_claim(corrected: Channel, old: Claim, update: Claim, responses: Responses) -> Claim:
    """Store the stages of a corrected channel, and return it as a claim of the update's file."""
    return replace(
        update,
        channel=replace(corrected, response=None),
        response=responses.keep(corrected.response) if corrected.response else None,
        lender=max(old.file, old.lender or old.file),
        reason=f"an update of {old.file.path}",
    )


def _corrected_channel(before: Channel, change: Channel) -> Channel:
    """Give `before` with the update's values, for the same dates. What the update leaves blank stays."""
    after = with_other_stages(change, before)
    same_sensor = retells(change.sensor, before.sensor)
    blanks = ("position", "depth", "azimuth", "dip", "sample_rate", "clock_drift", "signal_units", "calibration_units")
    added = [new for new in change.comments if not any(retells(new.text, each.text) for each in before.comments)]
    after = replace(
        after,
        start=before.start,
        end=before.end,
        sensor=before.sensor if same_sensor else change.sensor,
        description=before.description if retells(change.description, before.description) else change.description,
        flags=change.flags or before.flags,
        comments=(*before.comments, *added),
        restricted=before.restricted,
        update=False,
        **{name: getattr(before, name) for name in blanks if getattr(change, name) is None},
    )
    return enriched(after, before) if same_sensor else after  # another instrument has other serial numbers


def _has_sensor(stages: Sequence[Stage]) -> bool:
    return bool(stages) and stages[0].number == 1 and stages[0].filter is not None


def _is_whole(change: Channel, before: Channel) -> bool:
    """Tell whether the stages lead from the sensor to the recorded samples, so that none of the old ones is missing."""
    stages = change.stages
    if not _has_sensor(stages) or stages[-1].number != len(stages):
        return False
    if not all(stage.gain for stage in stages):
        return False
    if len(stages) >= len(before.stages):
        return change.sensitivity is not None
    output, old_output = (_with_units(Sensitivity(), each.stages).output_units for each in (change, before))
    if not (output and old_output and spelled_alike(output, old_output)):
        return False
    last = next((stage.decimation for stage in reversed(stages) if stage.decimation), None)
    if not last or not change.sample_rate:
        return change.sensitivity is not None
    return math.isclose(last.input_rate, last.factor * change.sample_rate, rel_tol=1e-3)


def _with_units(sensitivity: Sensitivity, stages: Sequence[Stage]) -> Sensitivity:
    """Give an overall gain the units of the whole cascade, since it was read with those of the changed stages."""
    if sensitivity.polynomial or not stages:
        return sensitivity
    output = next((stage.output_units for stage in reversed(stages) if stage.output_units), sensitivity.output_units)
    return replace(sensitivity, input_units=stages[0].input_units or sensitivity.input_units, output_units=output)
