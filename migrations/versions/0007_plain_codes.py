"""Give every stored code its plain spelling: capitals, no blanks, and nothing for a code of dashes.

Streams whose codes then agree become one. Metadata are respelled so that requests find them at once, and their files
are read again by the next run of the indexer, which settles precedence between epochs that now describe one channel.
"""

import json
import string
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

CODES = ("network", "station", "location", "channel")
LETTERS = str.maketrans(string.ascii_lowercase, string.ascii_uppercase, " ")
SUMMARIES = ("extents", "break_counts", "stream_heads")
LEDGER_JSON = (("job_files", "windows"), ("job_volumes", "basis"), ("job_volumes", "codes"))


def upgrade() -> None:
    _merge_streams()
    _respell_metadata()
    _respell_statuses()
    _respell_ledger()


def _plain(code: str) -> str:
    """Spell a code as `model.source.plain_code` did when this revision was made."""
    plain = code.partition("\0")[0].strip().translate(LETTERS)
    return plain if plain.strip("-") else ""


def _plain_column(code: str) -> str:
    """Spell a code in a column of metadata, where control characters are written as escapes that keep their case."""
    code = code.partition("\\x00")[0]
    return code if "\\" in code else _plain(code)


def _rows(sql: str, **values: object) -> Sequence[sa.Row[Any]]:
    return op.get_bind().execute(sa.text(sql), values).all()


def _run(sql: str, **values: object) -> None:
    op.get_bind().execute(sa.text(sql), values)


def _update(table: str, row_id: object, values: dict[str, Any]) -> None:
    settings = ", ".join(f"{name} = :{name}" for name in values)
    _run(f"UPDATE {table} SET {settings} WHERE id = :row_id", row_id=row_id, **values)


def _merge_streams() -> None:
    groups = defaultdict(list)
    for row in _rows(f"SELECT {', '.join(CODES)}, id, earliest, latest, longest FROM streams ORDER BY id"):
        groups[tuple(map(_plain, row[:4]))].append(row)
    for codes, (kept, *others) in groups.items():
        if not others and codes == tuple(kept[:4]):
            continue
        merged = [kept, *others]
        # Foreign keys may be off, so nothing is left to cascade.
        for stream in merged:
            for table in SUMMARIES:
                _run(f"DELETE FROM {table} WHERE stream_id = :id", id=stream.id)
        for stream in others:
            _run("UPDATE spans SET stream_id = :kept WHERE stream_id = :id", kept=kept.id, id=stream.id)
            _run("DELETE FROM streams WHERE id = :id", id=stream.id)
        bounds = {
            "earliest": min(each.earliest for each in merged),
            "latest": max(each.latest for each in merged),
            "longest": max(each.longest for each in merged),
        }
        _update("streams", kept.id, dict(zip(CODES, codes, strict=True)) | bounds)


def _is_odd(codes: Iterable[str]) -> bool:
    return any(code != _plain_column(code) for code in codes)


def _respell_metadata() -> None:
    odd_stations = set()
    served = "SELECT DISTINCT network, station, location, channel FROM stations LEFT JOIN channels"
    for codes in _rows(f"{served} ON channels.station_id = stations.id"):
        if _is_odd(filter(None, codes)):
            odd_stations.add((codes.network, codes.station))
    for network, station in odd_stations:
        own = "network = :network AND station = :station"
        codes_of_station = {"network": network, "station": station}
        _respell("channels", CODES[2:], f"station_id IN (SELECT id FROM stations WHERE {own})", codes_of_station)
        _respell("stations", CODES[:2], own, codes_of_station)
        _respell("described_stations", CODES[:2], own, codes_of_station)
        _run("DELETE FROM problems WHERE kind = 'conflict' AND station = :name", name=f"{network}.{station}")
    for row in _rows("SELECT network FROM networks UNION SELECT network FROM described_networks"):
        if _is_odd(row):
            for table in ("networks", "described_networks"):
                _respell(table, CODES[:1], "network = :network", {"network": row.network})


def _respell(table: str, columns: Sequence[str], where: str, values: dict[str, str]) -> None:
    if table.startswith("described_"):
        _run(f"UPDATE files SET outdated = true WHERE id IN (SELECT file_id FROM {table} WHERE {where})", **values)
    for row in _rows(f"SELECT id, value, {', '.join(columns)} FROM {table} WHERE {where}", **values):
        text = json.dumps(_respelled(json.loads(row.value)), ensure_ascii=False, separators=(",", ":"))
        _update(table, row.id, {"value": text, **{name: _plain_column(getattr(row, name)) for name in columns}})


def _respelled(epoch: dict[str, Any]) -> dict[str, Any]:
    """Respell the JSON of a network, a station or a channel."""
    if "code" in epoch:
        epoch["code"] = _plain(epoch["code"])
    if "source" in epoch:
        epoch["source"] = [_plain(code) for code in epoch["source"]]
    if "network" in epoch:
        _respelled(epoch["network"])
    for channel in epoch.get("channels", ()):
        _respelled(channel)
    return epoch


def _respell_statuses() -> None:
    for name in CODES:
        for code in (row[0] for row in _rows(f"SELECT DISTINCT {name} FROM statuses")):
            if _is_odd([code]):
                _run(f"UPDATE statuses SET {name} = :plain WHERE {name} = :code", plain=_plain_column(code), code=code)


def _respell_ledger() -> None:
    """Respell what the volumes are known to hold, or a job would take a respelled channel for a lost one."""
    for table, column in LEDGER_JSON:
        changed = {}
        rows = op.get_bind().execute(sa.text(f"SELECT id, {column} FROM {table} WHERE {column} IS NOT NULL"))
        for row_id, text in rows:
            stored = json.loads(text)
            if (plain := _plain_in_ledger(column, stored)) != stored:
                changed[row_id] = json.dumps(plain)
        for row_id, text in changed.items():
            _update(table, row_id, {column: text})


def _plain_in_ledger(column: str, stored: Any) -> Any:
    if column == "codes":
        return [_plain(code) for code in stored]
    if column == "basis":
        return {**stored, "epochs": _plain_in_ledger("windows", stored["epochs"])}
    by_codes = defaultdict(list)
    for codes, windows in stored:
        by_codes[tuple(map(_plain, codes))].append(windows)
    return [[list(codes), lists[0] if len(lists) == 1 else _joined(lists)] for codes, lists in by_codes.items()]


def _joined(lists: Iterable[list[list[int]]]) -> list[list[int]]:
    """Join lists of windows into one that is sorted and has no overlaps."""
    joined: list[list[int]] = []
    for start, end in sorted(window for windows in lists for window in windows):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    return joined
