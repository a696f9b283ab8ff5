"""Opens the files given to `convert`, `inspect` and `verify`: plain, packed, in a bucket or on standard input."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from archive_tools.config.settings import Settings
from archive_tools.formats.files.unpacking import MEMBER_FOLDER, InputFile, Unpacker, UnpackingError, readable_packing
from archive_tools.model.errors import ArchiveError, RequestError, SeedloftError
from archive_tools.storage.locations import absolute, in_bucket, join, names_bucket

STANDARD_INPUT = "-"


class Inputs:
    """Turns inputs into plain files, and remembers what to call those that lie in a temporary folder."""

    def __init__(self, folder: Path, settings: Settings, on_note: Callable[[str], None]) -> None:
        self._folder = folder
        self._unpacker = Unpacker(folder, settings.unpacked_bytes, on_note)
        self.packed: list[str] = []  # the paths of the inputs that were unpacked
        self._temporary: dict[str, InputFile] = {}  # by the name of the folder that each has to itself
        # The catalog gives paths from the root of an archive, which may be any folder above this one.
        above = "|".join(re.escape(os.path.join(*folder.parts[at:], "")) for at in range(len(folder.parts)))
        self._mention = re.compile(rf"(?:{above})?({MEMBER_FOLDER}\d+)/[\w.-]*[\w-]", re.ASCII)

    def plain_files(self, path: str) -> list[InputFile]:
        """Return the file itself, or else what it unpacks to. An object is first copied to the temporary folder."""
        if path == STANDARD_INPUT:
            given = self._standard_input()
        elif in_bucket(path):
            given = self._unpacker.fetch(path)
        else:
            given = InputFile(path, path)
        files = self._unpacker.unpack(given)
        if files != [given]:
            self.packed.append(given.path)
        self._temporary |= {Path(file.path).parent.name: file for file in files if file.path != path}
        return files

    def one_by_one(self, paths: Iterable[str], on_failure: Callable[[UnpackingError], None]) -> Iterator[InputFile]:
        """Yield the plain files of each input, and delete what it unpacked to before going on to the next."""
        for path in paths:
            try:
                yield from self.plain_files(path)
            except UnpackingError as error:
                on_failure(error)
            shutil.rmtree(self._folder, ignore_errors=True)
            self._unpacker.start_count()

    def all_at_once(self, paths: Sequence[str]) -> tuple[list[str], list[str]]:
        """Return the files and folders to index, and those of the files that were asked for by name.

        A tar or zip file counts as a folder, in that it may hold notes and pictures beside the data.
        """
        from archive_tools.indexer.targets import existing_path

        places: list[str] = []
        by_name: list[str] = []
        for path in dict.fromkeys(paths):
            if in_bucket(path) and (objects := objects_at(path)) != [path]:
                places += (file.path for location in objects for file in self.plain_files(location))
                continue
            if path != STANDARD_INPUT and os.path.isdir(path):
                places += self._folder_places(existing_path(path))
                continue
            files = self.plain_files(path)
            found = [existing_path(file.path) for file in files]
            places += found
            if len(found) == 1:
                by_name += found
        if self._temporary:  # one folder is indexed much faster than each of its files
            places = [str(self._folder), *(place for place in places if not Path(place).is_relative_to(self._folder))]
        return places, by_name

    def named(self, text: str) -> str:
        """Replace each temporary path in a message with the name of the archive and member."""

        def name(match: re.Match[str]) -> str:
            file = self._temporary.get(match[1])
            return file.name if file else match[0]

        return self._mention.sub(name, text) if self._temporary else text

    def short_name(self, path: str) -> str:
        """Name a plain file without its folder, and a member after its archive."""
        name = self.named(path)
        return os.path.basename(path) if name == path else name

    def _folder_places(self, folder: str) -> list[str]:
        """Return the folder, unless it has packed files. Then unpack those, and return the others."""
        from archive_tools.indexer.walk import Walk

        walk = Walk(folder)
        paths = [os.path.join(folder, name) for name, _ in walk.files()]
        if not any(map(readable_packing, paths)):
            return [folder]
        for name, fault in walk.skipped:
            if fault:
                raise ArchiveError(f"{os.path.join(folder, name)} cannot be read: {fault}")
        return [file.path for path in paths for file in self.plain_files(path)]

    def _standard_input(self) -> InputFile:
        if sys.stdin is None or sys.stdin.isatty():
            raise RequestError("- reads standard input, and nothing is piped to it; name a file, or pipe one in")
        return self._unpacker.copy("standard input", sys.stdin.buffer)


def input_name(path: str) -> str:
    """Spell an input as messages name it. Raise RequestError for a malformed `s3://` location."""
    return absolute(path) if names_bucket(path) else str(Path(path))


def objects_at(location: str) -> list[str]:
    """List the objects that `index` would take at a prefix or pattern. Anything else is the key of one object."""
    from archive_tools.indexer.bucket_walk import BucketWalk
    from archive_tools.storage.key_patterns import split_pattern

    prefix, pattern = split_pattern(location)
    if found := [join(prefix, path) for path, _ in BucketWalk(prefix, pattern=pattern).files()]:
        return found
    if pattern:
        raise ArchiveError.unreadable(location, "no object matches it")
    return [location]


@contextmanager
def opened_inputs(settings: Settings, on_note: Callable[[str], None]) -> Iterator[Inputs]:
    """Delete what was unpacked when the block ends, and keep temporary paths out of its errors."""
    with tempfile.TemporaryDirectory(prefix="seedloft-") as folder:
        inputs = Inputs(Path(folder).resolve() / "inputs", settings, on_note)
        try:
            yield inputs
        except SeedloftError as error:
            error.args = tuple(inputs.named(each) if isinstance(each, str) else each for each in error.args)
            raise
