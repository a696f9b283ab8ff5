"""`seedloft extract`"""

from archive_tools.cli import options
from archive_tools.model.errors import RequestError
from archive_tools.model.output import EVENT_FORMAT
from archive_tools.model.parameters import read_values


def extract(
    output: options.OutputOption,
    format: options.FormatOption = None,
    network: options.NetworkOption = None,
    station: options.StationOption = None,
    location: options.LocationOption = None,
    channel: options.ChannelOption = None,
    start: options.StartOption = None,
    end: options.EndOption = None,
    selection: options.SelectionOption = None,
    quality: options.QualityOption = None,
    minimumlength: options.MinimumLengthOption = None,
    longestonly: options.LongestOnlyOption = False,
    trim: options.TrimOption = None,
    nometadata: options.NoMetadataOption = None,
    volume: options.VolumeOption = None,
    reencode: options.ReencodeOption = None,
    events: options.EventsOption = None,
    event: options.EventOption = None,
    before: options.BeforeOption = None,
    after: options.AfterOption = None,
    radius: options.RadiusOption = None,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Write waveforms or metadata from the catalog to a file.

    With events, the default format is seed.
    """
    from archive_tools.assembly.plan import plan
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings
    from archive_tools.runners.output import deliver

    chosen, from_file = options.read_selection(network, station, location, channel, start, end, selection)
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
    )
    reach = [pair for pair in (("before", before), ("after", after), ("radius", radius)) if pair[1] is not None]
    if events is not None and event is not None:
        raise RequestError("--events is a file, and --event names indexed events; give one or the other")
    if reach and events is None and event is None:
        raise RequestError(f"--{reach[0][0]} needs events: add --events FILE or --event ID")
    with Catalog(load_settings(config, catalog=catalog).catalog) as opened:
        if events is None and event is None:
            deliver(plan(opened, request), output, opened)
            return
        from archive_tools.assembly.events import REACH, Reach, indexed_events, load_events, plan_events

        try:
            around = Reach(**read_values(REACH, ((name, str(text)) for name, text in reach)))
        except RequestError as error:
            raise RequestError(f"--{error}") from None
        notes: set[str] = set()
        found = load_events(events, str(events), notes) if events else indexed_events(opened, event or "")
        answer = plan_events(opened, request, found, around)
        answer.notes |= notes
        deliver(answer, output, opened)
