"""Compares a volume's new content with the earlier one, which may be the only copy of what it holds."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from archive_tools.assembly.answer import Omission, OutputSeries
from archive_tools.assembly.waveforms.request_planner import describe_omissions
from archive_tools.catalog.ledger.volumes import Volume, VolumeFile
from archive_tools.config.jobs import Job
from archive_tools.config.output_pattern import REST_SUFFIX, manifest_path
from archive_tools.indexer.manifests import find_manifest, is_manifest
from archive_tools.jobs.inputs import Inputs
from archive_tools.jobs.outputs import Outputs, Windows, by_source
from archive_tools.model.errors import SeedloftError
from archive_tools.model.selection import Selection, windows_by_source
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND, TICK, parse_time
from archive_tools.model.windows import ALWAYS, Window, clip, subtract, touching, union

_REACH = 0.75  # of a period, around a series: covers the joint between two, and not a missing sample


class _EpochLoss(Omission):
    """Marks a loss of metadata from a metadata volume, as opposed to one of samples."""

    __slots__ = ()


class Held(NamedTuple):
    """Holds the times for which the earlier volume has samples or epochs."""

    samples: Windows
    in_seed: Windows  # those of them that it has with their metadata
    epochs: Windows  # of a metadata volume; a channel with none has some that are not known


class Change(NamedTuple):
    """Holds how a new volume would differ from the earlier one."""

    lost: list[Omission]  # what the job still asks for, and the catalog no longer gives
    dropped: list[Omission]  # what it no longer asks for, and the ends of epochs that became shorter
    has_news: bool  # keeping the earlier volume would hold something back


def held_in(files: Sequence[VolumeFile], epochs: Windows) -> Held:
    """Tell what a volume holds, from the ledger's record of its files."""

    def joined(some: Iterable[VolumeFile]) -> Windows:
        return by_source((source, each) for file in some for source in file.windows for each in file.windows[source])

    return Held(joined(files), joined(file for file in files if file.format == "seed"), epochs)


def held_by_manifests(job: Job, volume: Volume, home: Path) -> Held:
    """Tell what a volume holds that the ledger does not know, as when the catalog was made anew."""
    samples = []
    in_seed = []
    epochs: dict[Source, list[Window]] = {}
    for path in _manifests_on_disk(job, volume, job.manifest_tree(home)):
        with suppress(OSError, ValueError, LookupError, TypeError, SeedloftError), open(path) as file:
            manifest: Any = json.load(file)
            for channel in manifest["channels"]:
                source = Source.plain(*(channel[code] for code in Source._fields))
                spans = [
                    (source, Window(parse_time(s["start"]), parse_time(s["end"]))) for s in channel.get("spans", ())
                ]
                samples += spans
                if manifest["format"] == "seed":
                    in_seed += spans
                if not spans:  # a metadata volume, whose manifest gives no dates
                    epochs[source] = []
    return Held(by_source(samples), by_source(in_seed), epochs)


def _manifests_on_disk(job: Job, volume: Volume, tree: str | None) -> list[str]:
    """Find the manifests of those of the volume's files that exist: its parts or itself, and its rest."""
    files = []
    for number in count(1):
        path, name = job.pattern.part_path(volume.path, number), job.pattern.part_path(volume.name, number)
        if not is_manifest(manifest_path(path, name, tree)) and not find_manifest(path, name, tree):
            break
        files.append((path, name))
    for ending in ("", f"{REST_SUFFIX}.mseed", f"{REST_SUFFIX}.mseed3"):
        files.append((volume.path + ending, volume.name + ending))
    found = (find_manifest(path, name, tree) for path, name in files if os.path.exists(path))
    return [manifest for manifest in found if manifest]


def epochs_of(inputs: Inputs, outputs: Outputs) -> Windows:
    """Return the channel epochs that a metadata volume holds. A volume of waveforms has none."""
    if inputs.windows:
        return {}
    omitted = defaultdict(set)
    for source, window, _ in outputs.omitted:
        omitted[source].add(window)

    def is_held(source: Source, epoch: Window) -> bool:
        """Tell whether no omission lies within the epoch. An omission has dates even where its epoch has open ends."""
        return not any(epoch.start <= start and end <= epoch.end for start, end in omitted[source])

    kept = {source: [e for e in sorted(epochs) if is_held(source, e)] for source, epochs in inputs.described.items()}
    return {source: epochs for source, epochs in kept.items() if epochs}


def compare(earlier: Held, inputs: Inputs, outputs: Outputs) -> Change:
    """Find what the planned files lack of the earlier volume, and whether they hold anything new.

    If the earlier volume has EHZ and EHN all day, and the plan has only EHZ until noon, then the afternoon of EHZ is
    lost. EHN is lost too if the job still selects it, and dropped if it does not.
    """
    series = [each for output in outputs.files for each in output.answer.series]
    slack = _slack(series)
    covered = _covered(series, slack)
    gone = list(_lacking(earlier.samples, covered, "loses samples"))
    if inputs.request.format == "seed":  # samples may move from the volume to the miniSEED file beside it
        in_parts = _covered([each for part in outputs.parts for each in part.answer.series], slack)
        undescribed = _lacking(earlier.in_seed, in_parts, "loses its metadata")
        gone += [each for each in undescribed if touching(covered.get(each.source, []), *each.window)]
    epochs = epochs_of(inputs, outputs)
    gone_epochs, shortened = _epoch_losses(earlier.epochs, epochs)
    lost, unselected = _split_by_selection(gone + gone_epochs, inputs.request.selection, slack)
    has_news = bool(epochs) or _has_new_samples(earlier.samples, series, slack)
    return Change(lost, unselected + shortened, has_news)


def _epoch_losses(earlier: Windows, now: Windows) -> tuple[list[Omission], list[Omission]]:
    """Return the earlier epochs that are gone altogether, and the parts that the others have lost."""
    gone: list[Omission] = []
    shortened: list[Omission] = []
    for source, epochs in earlier.items():
        left = union(now.get(source, []), bridge=SECOND)
        if not epochs and not left:  # the channel is gone, and its dates are not known
            gone.append(_EpochLoss(source, ALWAYS, "loses an epoch"))
        for epoch in epochs:
            if touching(left, *epoch):
                shortened += (_EpochLoss(source, part, "loses part of an epoch") for part in subtract([epoch], left))
            else:
                gone.append(_EpochLoss(source, epoch, "loses an epoch"))
    return gone, shortened


def _has_new_samples(earlier: Windows, series: Sequence[OutputSeries], slack: Mapping[Source, int]) -> bool:
    had = {
        source: union(Window(start - margin, end + margin) for start, end in earlier.get(source, []))
        for source, margin in slack.items()
    }
    return any(subtract([Window(each.start, each.end)], had[each.source]) for each in series)


def rotten_samples(earlier: Held, rot: Windows) -> list[Omission]:
    """List the times of the earlier volume's samples that have rotted in the archive."""
    return [
        Omission(source, window, "may lose samples that have rotted")
        for source in sorted(rot)
        for times in rot[source]
        for window in clip(earlier.samples.get(source, []), *times)
    ]


def describe_losses(losses: Sequence[Omission]) -> str:
    """Word the losses for a message. An epoch may have open ends, so it is named without its times."""
    of_epochs = sorted({f"{each.source} {each.reason}" for each in losses if isinstance(each, _EpochLoss)})
    of_samples = describe_omissions([each for each in losses if not isinstance(each, _EpochLoss)])
    return "; ".join([*of_samples.splitlines(), *of_epochs])


def _slack(series: Sequence[OutputSeries]) -> dict[Source, int]:
    """Return for each channel the nanoseconds by which a series counts as reaching beyond its samples."""
    fastest: dict[Source, float] = defaultdict(float)
    for each in series:
        fastest[each.source] = max(fastest[each.source], each.rate)
    return {source: int(_REACH * SECOND / rate) if rate else TICK for source, rate in fastest.items()}


def _covered(series: Sequence[OutputSeries], slack: Mapping[Source, int]) -> Windows:
    return by_source((source, Window(start - slack[source], end + slack[source])) for source, start, end, _ in series)


def _lacking(earlier: Windows, now: Windows, reason: str) -> Iterator[Omission]:
    for source in sorted(earlier):
        yield from (Omission(source, window, reason) for window in subtract(earlier[source], now.get(source, [])))


def _split_by_selection(
    gone: Sequence[Omission], selection: Selection, slack: Mapping[Source, int]
) -> tuple[list[Omission], list[Omission]]:
    """Return the losses that the selection asks for, and then the others."""
    windows = windows_by_source(selection, {each.source for each in gone})

    def is_asked(loss: Omission) -> bool:
        """Tell whether the loss is selected.

        The sliver between a window's start and its first sample does not count.
        """
        parts = clip(windows.get(loss.source, []), *loss.window)
        return parts == [loss.window] or any(end - start >= slack.get(loss.source, 0) for start, end in parts)

    return [each for each in gone if is_asked(each)], [each for each in gone if not is_asked(each)]
