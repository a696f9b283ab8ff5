"""Audits the archive: checks the catalog, reads the files against its checksums, and records what has rotted."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from archive_tools.catalog.archives import Archive, list_archives
from archive_tools.catalog.audit import CORRUPTED, Share, finish_share, indexed_files, take_share
from archive_tools.catalog.availability.extents import refresh_extents
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.files import StoredFile
from archive_tools.catalog.integrity import check_catalog
from archive_tools.checks.findings import Findings, Place
from archive_tools.checks.rules import Rule
from archive_tools.config.encodings import named_encodings
from archive_tools.config.settings import Settings
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.rechecking import Recheck, recheck_file
from archive_tools.model.errors import ArchiveError, BucketError, GoneError, ReadOnlyCatalogError, TransientError
from archive_tools.model.time import DAY
from archive_tools.runners.messages import say
from archive_tools.storage.interface import storage_of
from archive_tools.storage.locations import in_bucket

_MISSING = "the file is gone; restore it, or run `seedloft index` to forget it"
_CHANGED = "the file was written to after it was indexed; run `seedloft index`"


def audit_archive(settings: Settings, findings: Findings, nights: int = 1) -> None:
    """Audit the next of `nights` shares of the archive. Raise DamagedCatalogError if the catalog itself is damaged."""
    with Catalog(settings.catalog) as catalog:
        check_catalog(catalog).raise_if_damaged(catalog.name)  # or its checksums would condemn sound files
        _Audit(catalog, named_encodings(settings.encodings), findings).run(nights)


@dataclass
class _Audit:
    """Makes one run of the audit. It goes on without recording anything if the catalog may only be read."""

    catalog: Catalog
    encodings: Sequence[NamedEncoding]
    findings: Findings
    may_write: bool = True

    def run(self, nights: int) -> None:
        share = self._take_share(nights) if nights > 1 else Share()
        with self.catalog.reading() as db:
            archives = list_archives(db)
        for archive in archives:
            try:
                for known in indexed_files(self.catalog, archive, share):
                    self._audit(archive, known)
            except BucketError as error:
                self.findings.add(Rule.UNREADABLE, Place(archive.root), f"its audit was given up: {error.cause}")
        with suppress(ReadOnlyCatalogError):  # then this run has changed no span
            refresh_extents(self.catalog)
        if nights > 1 and self.may_write:  # only now, so that a run which is stopped is made up for
            with self.catalog.writing() as db:
                finish_share(db, share)

    def _take_share(self, nights: int) -> Share:
        try:
            with self.catalog.writing() as db:
                share = take_share(db, nights)
        except ReadOnlyCatalogError:
            self._stop_writing(", and the date chooses the share")
            share = Share(time.time_ns() // DAY % nights, nights)
        say(f"Checking share {share.number + 1} of {nights}")
        return share

    def _stop_writing(self, more: str = "") -> None:
        self.may_write = False
        say(f"This process may not write to the catalog {self.catalog.name}, so findings are not recorded{more}")

    def _audit(self, archive: Archive, known: StoredFile) -> None:
        """Check one file against the catalog, and add what is wrong with it to the findings."""
        self.findings.files += 1
        path = os.path.join(archive.root, known.file.path)
        try:
            found = self._recheck(archive, known)
        except TransientError as error:
            storage_of(path).has_entries(archive.root)  # raises if it is the whole bucket that does not answer
            self.findings.add(Rule.UNREADABLE, Place(path), error.cause)
            return
        except BucketError:
            raise  # the bucket's other objects would fail in the same way, each after its retries
        except ArchiveError as error:
            if not in_bucket(path) and not os.path.isdir(archive.root):
                message = f"the folder is gone, and {known.file.path} with it; is its disk mounted?"
                self.findings.add(Rule.FILE_MISSING, Place(archive.root), message)
            elif isinstance(error, GoneError) or isinstance(error.__cause__, FileNotFoundError | NotADirectoryError):
                self.findings.add(Rule.FILE_MISSING, Place(path), _MISSING)
            else:
                self.findings.add(Rule.UNREADABLE, Place(path), error.cause)
            return
        if found.verdict == "changed":
            self.findings.add(Rule.FILE_CHANGED, Place(path), _CHANGED)
        elif found.verdict == "corrupted":
            self.findings.add(Rule.FILE_CORRUPTED, Place(path), CORRUPTED)
        elif found.verdict == "restored":
            say(f"{path} is sound again")
        for rot in found.rot:
            place = Place(path, offset=rot.problem.offset, codes=str(rot.source), start=rot.start, end=rot.end)
            self.findings.add(Rule.FILE_CORRUPTED, place, rot.problem.message)

    def _recheck(self, archive: Archive, known: StoredFile) -> Recheck:
        try:
            return recheck_file(self.catalog, archive, known, self.encodings, record=self.may_write)
        except ReadOnlyCatalogError:
            self._stop_writing()
            return recheck_file(self.catalog, archive, known, self.encodings, record=False)
