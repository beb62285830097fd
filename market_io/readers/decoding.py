"""Text in any of the usual encodings, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator

from market_io.readers.source import GET_AGAIN, Source, UnreadableError

BLOCK_BYTES = 8 << 20
LONGEST_LINE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SET_IT = 'Save it as UTF-8, or name its code page in market.toml, as in input.encoding = "cp1251".'
_LETTER = rb"[\xc0-\xff\xa5\xa8\xaa\xaf\xb2-\xb4\xb8\xba\xbf]"
_CYRILLIC = re.compile(_LETTER + rb"{3,}|(?<![A-Za-z])" + _LETTER + rb"{2}(?![A-Za-z])")
_WESTERN = re.compile(rb"[A-HJ-Za-hj-z][\xc0-\xff]|[\xc0-\xff][A-HJ-Za-hj-z]|\x80")  # i often stands in for і


def read_blocks(source: Source, legacy: str | None = None) -> Iterator[bytes]:
    """Go through a text file. Lines end in `\\n`, except perhaps the last. `legacy` is its code page, if known."""
    wide = wide_encoding(source.head)
    legacy = "utf-8" if wide or source.head.startswith(codecs.BOM_UTF8) else legacy or source.options.encoding
    decoder, line = _Decoder(source, legacy), 1
    for block in _whole_lines(_transcoded(source, wide) if wide else _raw(source)):
        if b"\r" in block:
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (zero := block.find(b"\0")) >= 0:
            raise UnreadableError("it holds bytes that are not text", row=line + block.count(b"\n", 0, zero))
        if not block.isascii():
            block = decoder.to_utf8(block, line).replace(codecs.BOM_UTF8, b"")
        if block := block.removesuffix(b"\x1a"):
            yield block
        line += block.count(b"\n")


def read_text(source: Source, legacy: str | None) -> str:
    """Give all the text of a file that is small enough to hold."""
    source.require_fits_memory(source.size)
    return b"".join(read_blocks(source, legacy)).decode()


def head_text(source: Source, legacy: str) -> str:
    """Give a file's first lines, roughly, to recognise it by."""
    if wide := wide_encoding(source.head):
        return source.head.decode(wide, "replace")
    try:
        return codecs.getincrementaldecoder("utf-8-sig")().decode(source.head)
    except UnicodeDecodeError:
        return source.head.decode(legacy, "replace")


def wide_encoding(head: bytes) -> str | None:
    """Tell UTF-16 and UTF-32 by their mark or, with none, by the zero bytes of their digits and Latin letters."""
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 8 > len(head) and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _raw(source: Source) -> Iterator[bytes]:
    with source.open() as file:
        while block := file.read(min(BLOCK_BYTES, source.size + 1)):
            yield block


def _transcoded(source: Source, encoding: str) -> Iterator[bytes]:
    try:
        yield from (text.encode() for text in codecs.iterdecode(_raw(source), encoding))
    except UnicodeError:
        raise UnreadableError(f"its {encoding.upper()} text is damaged or cut off") from None


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        block = rest + block
        # A \r at the very end may be the first half of \r\n.
        end = block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1
        rest = block[end:]
        if len(rest) > LONGEST_LINE:
            raise UnreadableError("it has a line longer than the limit of 1 MB", "Check that it is a table in text.")
        if end:
            yield block[:end]
    if rest:
        yield rest


class _Decoder:
    """The first block that is not plain ASCII settles the encoding of the whole file."""

    def __init__(self, source: Source, legacy: str | None) -> None:
        self.source, self.legacy = source, legacy
        self.encoding: str | None = None

    def to_utf8(self, block: bytes, line: int) -> bytes:
        self.encoding = self.encoding or self._choose(block, line)
        try:
            text = block.decode(self.encoding)
        except UnicodeDecodeError as error:
            cause = f"byte {block[error.start]:#x} is not {self.encoding.upper()} text, as the rest is"
            remedy = f"{GET_AGAIN} Or name its code page in input.encoding."
            raise UnreadableError(cause, remedy, line + block.count(b"\n", 0, error.start)) from None
        return block if self.encoding == "utf-8" else text.encode()

    def _choose(self, block: bytes, line: int) -> str:
        text = block.decode(errors="replace")
        bad = text.count("\ufffd") - block.count("\ufffd".encode())
        if bad * 2 <= len(text) - len(text.encode("ascii", "ignore")) - bad:  # UTF-8, whole or damaged
            return "utf-8"
        if self.legacy:
            return self.legacy
        if block.decode("cp1251", "replace") == block.decode("cp1252", "replace"):
            return "cp1252"
        cyrillic, western = (sum(map(len, pattern.findall(block))) for pattern in (_CYRILLIC, _WESTERN))
        if max(cyrillic, western) <= 2 * min(cyrillic, western):
            row = line + text.count("\n", 0, text.index("\ufffd"))
            raise UnreadableError("its text is not UTF-8, and could be CP1251 or CP1252", _SET_IT, row)
        encoding = "cp1251" if cyrillic > western else "cp1252"
        self.source.warnings.append(f"read as {encoding.upper()}; if names look wrong, set input.encoding")
        return encoding
