"""Find the encoding of a text file, and check that all of it decodes."""

import codecs
import re
from collections.abc import Sequence
from typing import IO, NamedTuple

import numpy as np

from funnel_lib.reading import _limits
from funnel_lib.reading.names import folded

_OPTION = 'encoding="cp1250" (--encoding cp1250)'
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950, 874)
]
_UNLIKE_CP1252 = re.compile(
    rb"[\x80-\xff]{3}"  # a run of another alphabet
    rb"|[\x81\x8d\x8f\x90\x9d]"  # a byte that cp1252 does not use
    rb"|[a-z][\xb3\xb9\xbf\x9f]"  # a symbol inside a word, which is a letter in Polish
)


class Fault(NamedTuple):
    """The first line that does not decode, and the bytes around it."""

    line: int
    sample: bytes


def find_encoding(
    stream: IO[bytes], given: str | None, wanted: Sequence[str], notes: list[str]
) -> str:
    """Return the encoding of the stream, in which all but any stray bytes decode."""
    stream.seek(0)
    start = stream.read(4096)
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, UnicodeError):
            raise ValueError(f"{given!r} is not an encoding. Name one as in {_OPTION}.") from None
    known = given or _marked(start)
    encoding = known or "utf-8"
    fault = _first_fault(stream, encoding)
    may_be_utf8 = not given and encoding == "utf-8"
    if fault and may_be_utf8 and (known or _mostly_utf8(start + fault.sample)):
        _first_fault(stream, "latin-1")  # for the checks on the rest of the file
        notes.append(
            f"The file is UTF-8 but for stray bytes, first on line {fault.line:,}. "
            "Each is kept as its code, such as \\xe9."
        )
        return encoding
    if fault and not known:
        encoding = _code_page(start + b"\n" + fault.sample, wanted)
        fault = _first_fault(stream, encoding)
        notes.append(
            f"The file is not UTF-8, so its encoding was guessed: {encoding}. "
            f"If letters look wrong, name another, as in {_OPTION}."
        )
    elif not given and encoding != "utf-8":
        notes.append(f"The file's encoding is {encoding.upper()}.")
    if fault:
        raise ValueError(
            f"Line {fault.line:,} is not valid {encoding} text. Save the file as UTF-8, "
            f"or name its encoding, as in {_OPTION}."
        )
    return encoding


def count_line_feeds(utf8: bytes) -> int:
    """The same as ``utf8.count(b"\\n")``, which is several times slower."""
    return int(np.count_nonzero(np.frombuffer(utf8, np.uint8) == ord("\n")))


def _marked(start: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_fault(stream: IO[bytes], encoding: str) -> Fault | None:
    """Decode the whole file, keeping nothing. This also applies the limits on rows and lines."""
    stream.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    lines, unfinished = 1, 0
    while True:
        block = stream.read(_limits.LINE)
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError as error:
            before = block[: getattr(error, "start", 0)].decode(encoding, "replace")
            _refuse_binary(before)
            return Fault(lines + before.count("\n"), block)
        if not block:
            return None
        _refuse_binary(text)
        unfinished = _check_line_length(text, unfinished, lines)
        lines += count_line_feeds(text.encode()) or text.count("\r")
        _limits.check(lines, _limits.ROWS, "rows")


def _check_line_length(text: str, unfinished: int, line: int) -> int:
    """Check the line that runs into a block, and return the bytes of the one that runs out.

    A block is no longer than the limit, so the lines between those two are short enough.
    """
    first_break = re.search("[\r\n]", text)
    length = unfinished + len((text[: first_break.start()] if first_break else text).encode())
    if length > _limits.LINE:
        raise ValueError(
            f"Line {line:,} is too long: the limit is {_limits.LINE:,} bytes in a line. "
            "Export the table without its longest column, with one row to a line."
        )
    if not first_break:
        return length
    last_break = max(text.rfind("\n"), text.rfind("\r"))
    return len(text[last_break + 1 :].encode())


def _refuse_binary(text: str) -> None:
    if "\0" in text:
        raise ValueError(
            "The file is in no format that can be read, or is damaged: it has zero bytes (NUL) "
            "where text should be. Save it as CSV, xlsx or Parquet, or name its encoding, as in "
            'encoding="utf-16" (--encoding utf-16).'
        )


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    not_ascii = len(text) - len(text.encode("ascii", "ignore"))
    well_formed = not_ascii - faults
    return well_formed >= 2 * faults


def _code_page(data: bytes, wanted: Sequence[str]) -> str:
    """The Windows code page that spells the wanted names, or else reads most like a language."""
    lines = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:500])
    names = [folded(name) for name in wanted if not name.isascii()]
    for page in [*_CODE_PAGES, "mac_roman", "cp850"]:
        if names and all(name in folded(sample.decode(page, "replace")) for name in names):
            return page
    # A few accents among plain letters are too little evidence to overrule the commonest page.
    if not _UNLIKE_CP1252.search(sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
