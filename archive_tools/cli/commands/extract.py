"""Defines `seedloft extract`."""

from dataclasses import replace

from archive_tools.cli import options, output_options
from archive_tools.model.filters import FilterTexts
from archive_tools.model.output import EVENT_FORMAT


def extract(
    output: output_options.OutputOption,
    names: options.ChannelsArgument = None,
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
    event: options.EventOption = None,
    before: options.BeforeOption = None,
    after: options.AfterOption = None,
    radius: options.RadiusOption = None,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Write waveforms or metadata from the catalog to a file, or to several.

    With events, the default format is seed.
    """
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings
    from archive_tools.runners.output import deliver, plan_order

    filters = FilterTexts(network, station, location, options.with_named(channel, names), start, end, duration, date)
    chosen, from_file = options.read_selection(filters, selection)
    if events is not None or event is not None:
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
    settings = load_settings(config, catalog=catalog)
    request = replace(request, organization=settings.organization)
    reach = {"before": before, "after": after, "radius": radius}
    order = output_options.read_order(request, output, split, events, event, [selection, settings.config], **reach)
    with Catalog(settings.catalog) as opened:
        deliver(plan_order(opened, order), opened, order.inputs)
