"""Names the type of the list in which a file's spans are held."""

from archive_tools.model.packed import PackedList
from archive_tools.model.spans import Span

SpanList = PackedList[Span]
