"""`seedloft convert`"""

from pathlib import Path
from typing import Annotated

import typer

from archive_tools.cli import options


def convert(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders. They are only read.")],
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
    encoding: options.EncodingOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Convert, split or join files, with no catalog left behind."""
    from archive_tools.config.settings import load_settings
    from archive_tools.runners.convert import convert_files

    chosen, from_file = options.read_selection(network, station, location, channel, start, end, selection)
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
    convert_files(files, output, request, load_settings(config).with_encoding(encoding))
