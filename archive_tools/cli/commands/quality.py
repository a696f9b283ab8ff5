"""Defines `seedloft quality`, which computes the daily quality figures that are due, and prints them."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Annotated, Any

import typer

from archive_tools.cli import options, tables
from archive_tools.cli.printing import print_lines, terminal_width
from archive_tools.model.errors import NoDataError, RequestError, SeedloftError
from archive_tools.model.filters import FilterTexts
from archive_tools.runners.messages import counted, say

# The table's figures: each with its name in JSON and CSV, its shorter title, and its decimals.
_IN_TABLE = (
    ("percent_availability", "available", 3),
    ("num_gaps", "gaps", 0),
    ("max_gap", "max_gap", 3),
    ("num_overlaps", "overlaps", 0),
    ("timing_quality_mean", "timing", 1),
    ("sample_mean", "mean", None),
    ("sample_stdev", "stdev", None),
    ("sample_min", "min", None),
    ("sample_max", "max", None),
)
_LABELS = ("network", "station", "location", "channel", "quality", "date")


def quality(
    names: options.ChannelsArgument = None,
    network: options.NetworkOption = None,
    station: options.StationOption = None,
    location: options.LocationOption = None,
    channel: options.ChannelOption = None,
    start: options.StartOption = None,
    end: options.EndOption = None,
    duration: options.DurationOption = None,
    date: options.DateOption = None,
    quality: Annotated[str | None, typer.Option(metavar="M|Q|D|R", help="Only data of this quality.")] = None,
    as_json: options.JsonOption = False,
    as_csv: options.CsvOption = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Compute the figures, but do not print them.")] = False,
    catalog: options.CatalogOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Compute and print daily gaps, sample statistics, flags and timing quality."""
    from archive_tools.catalog.database import Catalog
    from archive_tools.config.settings import load_settings
    from archive_tools.quality.rows import row_of
    from archive_tools.runners.quality import figures_after, refuse_no_figures, unindexed_message, update_figures

    if as_json + as_csv + quiet > 1:
        raise RequestError("give only one of --json, --csv and --quiet")
    filters = FilterTexts(network, station, location, options.with_named(channel, names), start, end, duration, date)
    request = options.read_request(*options.read_selection(filters), quality=quality)
    settings = load_settings(config, catalog=catalog)
    with Catalog(settings.catalog) as opened:
        run = update_figures(opened, settings, request)
        remaining = map(row_of, figures_after(opened, request, run))
        first = list(islice(remaining, 1))
        rows = chain(first, remaining)
        if as_json:
            print_lines(_json_lines(rows))
        elif as_csv and first:
            print_lines(tables.csv_lines(list(first[0]), map(_with_lists_joined, rows)))
        elif first and not quiet:
            print_lines(tables.table_lines([_for_table(row) for row in rows], terminal_width()))
        if run.unindexed and not first and not run.failed:
            raise NoDataError(unindexed_message(run))
        if run.unindexed and not quiet:
            say(f"Warning: {unindexed_message(run)}")
        if run.failed:
            raise SeedloftError(f"{counted(run.failed, 'day')} could not be computed; the next run tries again")
        if not first:
            refuse_no_figures(opened, request)


def _json_lines(rows: Iterable[tables.Row]) -> Iterator[str]:
    """Write the object that a listing is, a row to a line, since there may be millions."""
    yield '{"items": ['
    total = 0
    for total, row in enumerate(rows, start=1):
        yield f"{' ' if total == 1 else ','}{json.dumps(row)}"
    yield f'], "total": {total}, "next": null}}'


def _with_lists_joined(row: tables.Row) -> dict[str, Any]:
    return {name: " ".join(map(str, value)) if isinstance(value, tuple) else value for name, value in row.items()}


def _for_table(row: tables.Row) -> dict[str, Any]:
    figures = {title: _rounded(row[name], decimals) for name, title, decimals in _IN_TABLE}
    return {name: row[name] for name in _LABELS} | figures


def _rounded(value: float | None, decimals: int | None) -> float | None:
    """Round to so many decimals. With None, give whole counts, or four digits of a value below 1,000."""
    if value is None:
        return None
    if decimals is not None:
        return round(value, decimals)
    return round(value) if abs(value) >= 1000 or value == round(value) else float(f"{value:.4g}")
