"""Unpack gzip and zip files as streams, within the limits."""

import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from market_io.readers.naming import is_litter
from market_io.readers.source import MEGABYTE, Source, UnreadableError
from schemas.reading_settings import InputSettings
from schemas.settings import Settings

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

# What the standard library raises for a damaged, encrypted or exotic archive.
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError, IndexError)
_DEEPEST = 3
_MOST_MEMBERS = 100_000
_RATIO_APPLIES_FROM = 100 * MEGABYTE
_UTF8_NAMES = 0x800


class DamagedArchiveError(UnreadableError):
    """An archive, or one member of it, cannot be unpacked."""


@dataclass
class Allowance:
    """How much one file may still unpack to."""

    packed: int
    limits: InputSettings
    unpacked: int = 0
    packs_well: bool = False  # Parquet stores a constant column in a few bytes, so no ratio is suspect

    def spend(self, size: int) -> None:
        """Count unpacked bytes, and refuse the file once they are too many."""
        self.unpacked += size
        if self.unpacked > self.limits.max_unpacked_mb * MEGABYTE:
            cause = f"it unpacks to more than the limit of {self.limits.max_unpacked_mb:,} MB"
            raise UnreadableError(cause, "Split it, or raise input.max_unpacked_mb in market.toml.")
        if not self.packs_well and self.unpacked > max(_RATIO_APPLIES_FROM, self.packed * self.limits.max_unpack_ratio):
            cause = f"it unpacks to more than the limit of {self.limits.max_unpack_ratio:,} times its size"
            raise UnreadableError(cause, "If it is real data, raise input.max_unpack_ratio in market.toml.")


def unpack(
    folder: Path, path: str, sha256: str, settings: Settings, unread: frozenset[str] = frozenset()
) -> Iterator[Source]:
    """Go through a file's contents. Each is checked whole before a reader sees it, and is open only until the next.

    `path` is the file's place in the market `folder`, and `unread` lists the columns that the market has no use for.
    """
    file = folder / path
    options = settings.input.for_file(path)
    source = Source(path, file.name, file.stat().st_size, sha256, lambda: file.open("rb"), settings, options)
    yield from _contents(replace(source, unread=unread), Allowance(source.size, settings.input), 0)


def _contents(source: Source, allowance: Allowance, depth: int) -> Iterator[Source]:
    is_gzip = source.suffix in (".gz", ".gzip") or source.head.startswith(b"\x1f\x8b\x08")
    if not is_gzip and source.suffix != ".zip":
        yield source
    elif depth == _DEEPEST:
        raise UnreadableError(f"it has archives more than {_DEEPEST} deep", "Unpack it.")
    elif is_gzip:
        name = PurePosixPath(source.name).stem if source.suffix in (".gz", ".gzip") else source.name
        # Browsers unpack some downloads and keep their name.
        plain = source.size > 1 and not source.head.startswith(b"\x1f\x8b")
        inner = (
            replace(source, name=name) if plain else _measured(source, name, partial(_gunzip, source.open), allowance)
        )
        yield from _contents(inner, allowance, depth + 1)
    else:
        yield from _members(source, allowance, depth)


def _members(source: Source, allowance: Allowance, depth: int) -> Iterator[Source]:
    with source.open() as file:
        with _explained():
            archive = zipfile.ZipFile(file)
        members = {_name_of(member): member for member in archive.infolist() if not member.filename.endswith("/")}
        if len(members) < sum(not member.filename.endswith("/") for member in archive.infolist()):
            raise UnreadableError("it holds two files of one name", "Pack it again.")
        if len(members) > _MOST_MEMBERS:
            raise UnreadableError(f"it holds more than the limit of {_MOST_MEMBERS:,} files", "Split it.")
        replace(allowance).spend(sum(member.file_size for member in members.values()))
        if not members:
            raise UnreadableError("the archive is empty")
        for name, member in sorted(members.items()):
            if not any(is_litter(step) for step in PurePosixPath(name).parts if step != ".."):
                label = f"{source.label}#{name}"
                outer = replace(source, label=label, options=source.settings.input.for_file(label))
                outer = replace(outer, name=PurePosixPath(name).name)
                try:
                    inner = _measured(outer, outer.name, partial(archive.open, member), allowance)
                    yield from _contents(inner, allowance, depth + 1)
                except DamagedArchiveError as error:  # the other members have checksums of their own
                    yield replace(outer, size=0, open=io.BytesIO, warnings=[], errors=[error], used=set())


def _name_of(member: zipfile.ZipInfo) -> str:
    name = member.filename.replace("\\", "/")
    if not member.flag_bits & _UTF8_NAMES and not name.isascii():
        try:
            return name.encode("cp437").decode()  # macOS writes UTF-8 and does not say so
        except UnicodeError:
            pass
    return name


def _measured(outer: Source, name: str, opener: Opener, allowance: Allowance) -> Source:
    digest, size = hashlib.sha256(), 0
    with _explained(), opener() as file:
        while block := file.read(MEGABYTE):
            allowance.spend(len(block))
            digest.update(block)
            size += len(block)
    return replace(
        outer, name=name, size=size, sha256=digest.hexdigest(), open=opener, warnings=[], errors=[], used=set()
    )


@contextmanager
def _gunzip(opener: Opener) -> Iterator[IO[bytes]]:
    with opener() as packed, gzip.GzipFile(fileobj=packed) as file:
        yield cast(IO[bytes], file)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        if "password" in str(error):
            raise UnreadableError("the archive needs a password", "Unpack it.") from None
        raise DamagedArchiveError(f"the archive is damaged or cut off ({error})") from None
