"""A text file as blocks of whole lines, whatever its compression, encoding and line ends."""

import codecs
import gzip
from collections.abc import Generator, Iterator
from pathlib import Path

from logsum_engine.core.errors import DataError, LimitError
from logsum_engine.readers.decoding import utf16_or_utf32
from logsum_engine.readers.options import hint
from logsum_engine.readers.source import SizeLimit

BLOCK_BYTES = 8 << 20  # large enough to hide the cost of a call to Arrow's parser
MAX_ROW_BYTES = 16 << 20  # so that a file without line ends, or an open quote, cannot fill the memory
GZIP_MAGIC = b"\x1f\x8b"


def unpacked_blocks(path: Path, limit: SizeLimit, block_bytes: int | None = None) -> Generator[bytes, None, None]:
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP_MAGIC) else file
        total = 0
        while block := stream.read(block_bytes or BLOCK_BYTES):
            total += len(block)
            limit.check(total)
            yield block


def line_blocks(path: Path, encoding: str | None, limit: SizeLimit) -> Iterator[bytes]:
    """Every block ends with a line feed. It is UTF-8, unless the file is in a code page that nobody named."""
    rest = b""
    for block in _as_utf8(unpacked_blocks(path, limit), encoding, limit.label):
        block = rest + block
        # A carriage return at the very end may be half of a line end.
        end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        block, rest = block[:end], block[end:]
        if len(rest) > MAX_ROW_BYTES:
            raise LimitError(
                f"{limit.label} has a line of more than {MAX_ROW_BYTES >> 20} MB. Check that it is a table of data."
            )
        if block:
            yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
    if rest := rest.rstrip(b"\r\x1a"):
        yield rest + b"\n"


def _as_utf8(blocks: Iterator[bytes], encoding: str | None, label: str) -> Iterator[bytes]:
    block = next(blocks, b"")
    # What a file says of itself outranks the option, which may be meant for a whole folder of files.
    if block.startswith(codecs.BOM_UTF8):
        block, encoding = block.removeprefix(codecs.BOM_UTF8), None
    else:
        encoding = utf16_or_utf32(block) or encoding
    if encoding is None:
        yield block
        yield from blocks
        return
    decoder, lines = codecs.getincrementaldecoder(encoding)(), 0
    try:
        while True:
            text = decoder.decode(block, final=not block)
            lines += text.count("\n")
            yield text.encode()
            if not block:
                return
            block = next(blocks, b"")
    except UnicodeError as error:
        line = lines + block[: getattr(error, "start", 0)].decode(encoding, errors="replace").count("\n") + 1
        raise DataError(
            f"{label}, line {line}: the text is not valid {encoding}. "
            f"Save the file as UTF-8, or name its encoding, as in {hint('encoding', 'cp1252')}."
        ) from None
