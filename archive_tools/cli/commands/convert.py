"""Defines `seedloft convert`."""

from typing import Annotated

import typer

from archive_tools.cli import options, output_options
from archive_tools.model.filters import FilterTexts
from archive_tools.model.output import EVENT_FORMAT


def convert(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Files, packed or not, folders, or s3://BUCKET/PREFIX; - is standard input."
        ),
    ],
    output: output_options.OutputOption,
    format: options.FormatOption = None,
    split: output_options.SplitOption = None,
    network: options.NetworkOption = None,
    station: options.StationOption = None,
    location: options.LocationOption = None,
    channel: options.ChannelOption = None,
    start: options.StartOption = None,
    end: options.EndOption = None,
    duration: options.DurationOption = None,
    date: options.DateOption = None,
    selection: options.SelectionOption = None,
    quality: options.QualityOption = None,
    minimumlength: options.MinimumLengthOption = None,
    longestonly: options.LongestOnlyOption = False,
    trim: options.TrimOption = None,
    nometadata: options.NoMetadataOption = None,
    volume: options.VolumeOption = None,
    reencode: options.ReencodeOption = None,
    label: output_options.LabelOption = None,
    events: options.EventsOption = None,
    before: options.BeforeOption = None,
    after: options.AfterOption = None,
    radius: options.RadiusOption = None,
    encoding: options.EncodingOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Convert, split or join files, with no catalog left behind."""
    from archive_tools.config.settings import load_settings
    from archive_tools.runners.convert import convert_files

    filters = FilterTexts(network, station, location, channel, start, end, duration, date)
    chosen, from_file = options.read_selection(filters, selection)
    if events is not None:
        from_file.insert(0, ("format", EVENT_FORMAT))
    request = options.read_request(
        chosen,
        from_file,
        format=format,
        quality=quality,
        minimumlength=minimumlength,
        longestonly=longestonly,
        trim=trim,
        nometadata=nometadata,
        volume=volume,
        reencode=reencode,
        label=label,
    )
    settings = load_settings(config).with_encoding(encoding)
    reach = {"before": before, "after": after, "radius": radius}
    order = output_options.read_order(request, output, split, events, None, [selection, settings.config], **reach)
    convert_files(files, order, settings)
