"""Open a path, bytes or an upload, and tell its format from its first bytes."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, cast

from funnel_lib.reading import _limits

_FORMATS = {b"PAR1": "parquet", b"PK\x03\x04": "workbook", b"\xd0\xcf\x11\xe0": "workbook"}
_UNREAD = {
    b"\xfd7zXZ": "an xz archive",
    b"BZh91AY": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x1f\x8b": "a gzip file inside another",
    b"%PDF": "a PDF",
    b"ARROW1": "a Feather file",
    b"SQLite format": "an SQLite database",
    b"<!DOCTYPE": "a web page",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "XML",
    b'{"': "JSON",
    b"[{": "JSON",
}


@contextmanager
def opened(source: Any) -> Iterator[tuple[IO[bytes], str]]:
    """Give a seekable stream of the unpacked bytes, and "text", "parquet" or "workbook"."""
    with ExitStack() as stack:
        stream = stack.enter_context(_stream(source))
        if _start(stream).startswith(b"\x1f\x8b"):
            packed = stream
            stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream, mode="rb")))
            _measure(stream, packed)
        start = _start(stream)
        for mark, what in _UNREAD.items():
            if start.startswith(mark):
                raise ValueError(f"The file is {what}. Give the table as CSV, xlsx or Parquet.")
        yield stream, _FORMATS.get(start[:4], "text")


def size(stream: IO[bytes]) -> int:
    """The length of a stream, which is left at its start."""
    length = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return length


def _stream(source: Any) -> IO[bytes]:
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source)
    if isinstance(source, str | os.PathLike):
        if re.match(r"[A-Za-z][\w+.-]+://", str(source)):
            raise ValueError("A URL is never fetched. Download the file and give its path.")
        path = Path(source).expanduser()
        try:
            file = path.open("rb")
        except OSError as error:
            cause = "It is a folder" if os.path.isdir(path) else error.strerror
            raise ValueError(f"Cannot open {str(path)[:300]!r}: {cause}. Check the path.") from None
        if file.seekable():
            return file
        with file:
            return _stream(file)
    if not hasattr(source, "read") or isinstance(source.read(0), str):
        raise ValueError(
            f"source must be a path, bytes or a file opened with 'rb', not {type(source).__name__}."
        )
    if hasattr(source, "seekable") and source.seekable():
        source.seek(0)  # an upload is read once for its column names, and again for its rows
    copy = io.BytesIO()
    while block := source.read(1 << 22):
        copy.write(block)
        _limits.check(copy.tell(), _limits.BYTES, "bytes")
    return copy


def _start(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(16)
    stream.seek(0)
    return start


def _measure(stream: IO[bytes], packed: IO[bytes]) -> None:
    """Unpack without keeping anything, so that a huge or damaged file stops here."""
    try:
        while stream.read(1 << 22):
            _limits.check_unpacked(stream.tell(), packed.tell())
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"The gzip file is damaged ({error}). Copy or export it again.") from None
