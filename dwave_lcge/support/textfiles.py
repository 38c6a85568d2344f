"""Reading text however it was saved, and writing it so that a crash loses nothing."""

from __future__ import annotations

import ast
import bz2
import contextlib
import gzip
import io
import json
import lzma
import os
import re
import secrets
import shutil
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

StrPath = str | os.PathLike[str]
Result = TypeVar("Result")

# Limits that keep a file from filling the memory.
MAX_BYTES = 256 << 20  # after decompression
MAX_ITEMS = 12_000_000  # lines, commas or brackets: three for each coupler of the largest graph
MAX_TREE_ITEMS = 2_000_000  # the same for formats whose parsers need a kilobyte for each item

_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 1.0)  # the pauses between tries at a file that is in use
_CHUNK_SIZE = 1 << 20  # bytes or characters handled at a time: more takes fewer calls, more memory
_MAX_TEMPORARY_STEM = 100  # characters of a file's name that go into that of its temporary file

# A number as NumPy prints it, such as np.int64(3). The group is the number.
NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.\w+\(([^()\n]{1,40})\)")
_MARKDOWN_FENCE = re.compile(r"\s*```[\w-]*(\n.*\n)```\s*", re.S)
_COMMENTS_ABOVE_JSON = re.compile(r"\A([ \t]*(//[^\n]*)?\n){1,20}(?=[ \t]*[\[{])")
# How a pickle starts: in protocols 2 to 5, or as a dict, list or object in protocols 0 and 1.
_PICKLE = re.compile(rb"\x80[\x02-\x05]|\([dl]p\d+\r?\n|[\]}]q[\x00\x01]|c[\w.]+\n\w+\n[pq][0\x00]")


class _Compression(NamedTuple):
    name: str
    magic: bytes  # a regular expression for the first bytes of such a file
    open: Callable[[io.BytesIO], io.BufferedIOBase]


_COMPRESSIONS = [
    _Compression("gzip", rb"\x1f\x8b", gzip.open),
    _Compression("xz", rb"\xfd7zXZ\x00", lzma.open),
    _Compression("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
]


def escape_unprintable(text: object) -> str:
    """Return the text with its control characters escaped, so that it can't steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


@contextlib.contextmanager
def name_file_in_errors(path: StrPath) -> Iterator[None]:
    """Put the file's name in front of the message of any ``ValueError`` from this block."""
    try:
        yield
    except ValueError as error:
        raise ValueError(escape_unprintable(f"{os.fspath(path)}: {error}")) from None
    except RecursionError:
        raise ValueError(
            escape_unprintable(f"{os.fspath(path)}: its content is nested too deeply")
        ) from None


def read_text(path: StrPath) -> str:
    """Return the text of a file, compressed or not, in any Unicode encoding, with Unix newlines."""
    return decode(read_bytes(path))


def read_bytes(path: StrPath) -> bytes:
    """Return a file's content, decompressed if it is in gzip, xz or bzip2."""
    with _retry_while_in_use(lambda: open(os.fspath(path), "rb")) as file:
        require_small_file(os.fstat(file.fileno()).st_size)
        data = b"".join(_read_chunks(file))
    for compression in _COMPRESSIONS:
        if re.match(compression.magic, data):
            return _decompress(data, compression)
    return data


def decode(data: bytes) -> str:
    """Return a file's content as clean text. Refuse pickles, binary data and too many items."""
    if _PICKLE.match(data):
        raise ValueError(
            "this is a pickle, which could run code when opened. If you trust it, load it in "
            "Python and save its data with json.dump"
        )
    # Only names and comments can be other than ASCII, so a legacy code page costs no data.
    text = data.decode(json.detect_encoding(data), errors="replace").lstrip("\ufeff")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x00\x1a")
    if "\x00" in text:
        raise ValueError("this is not a text file: save it as JSON, CSV or plain text")
    text = _strip_wrapping(text)
    if not text or text.isspace():
        return ""
    require_few_items(text, "\n,[{(<", MAX_ITEMS)
    return text


def _strip_wrapping(text: str) -> str:
    """Remove a Markdown fence, and comments above JSON. The other lines keep their numbers."""
    if fenced := _MARKDOWN_FENCE.fullmatch(text):
        text = "\n" * text.count("\n", 0, fenced.start(1)) + fenced[1]
    return _COMMENTS_ABOVE_JSON.sub(lambda found: "\n" * found[0].count("\n"), text)


def iter_lines(text: str) -> Iterator[str]:
    """Yield the lines of a text, without holding a list of them all."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_SIZE) + 1 or len(text)
        yield from text[start:end].split("\n")
        start = end


def require_few_items(text: str, marks: str, most: int) -> None:
    """Refuse a text that has any one of the characters in ``marks`` more than ``most`` times."""
    if any(text.count(mark) > most for mark in marks):
        raise ValueError(f"the file has more than {most:,} items, which is the limit")


def parse_json(text: str) -> Any:
    """Parse JSON, or raise a ``ValueError`` that says where it is wrong."""
    try:
        return json.loads(text)
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"not valid JSON at {place}: {error.msg}") from None


def parse_data(text: str) -> Any:
    """Parse JSON, or lists and dictionaries as Python prints them. Nothing is run."""
    try:
        return parse_json(text)
    except ValueError as error:
        require_few_items(text, ",[{(+-", MAX_TREE_ITEMS)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about odd escapes in strings
                return ast.literal_eval(NUMPY_SCALAR.sub(r"\1", text).strip())
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            if re.match(r"[\s\[]*\{\s*'", text):
                raise ValueError(
                    "this printed dictionary is cut short, or holds more than plain values: "
                    "save it with json.dump"
                ) from None
            raise error from None


def write_atomically(path: StrPath, content: str | bytes, *, durable: bool = True) -> None:
    """Write a file so that it is always either as it was or complete.

    With ``durable`` that holds even in a power cut, at the cost of waiting for the disk.
    """
    data = content.encode() if isinstance(content, str) else content
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device can't be replaced
        Path(path).write_bytes(data)
        return
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f"{target.name[:_MAX_TEMPORARY_STEM]}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, temporary)
        _retry_while_in_use(lambda: temporary.replace(target))
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _retry_while_in_use(action: Callable[[], Result]) -> Result:
    """Call ``action``, and again after a pause for as long as it raises ``PermissionError``.

    Windows refuses to replace a file that is being read, or to read one that is being replaced.
    The error is passed on once ``_RETRY_SECONDS`` are used up.
    """
    for pause in _RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def _decompress(data: bytes, compression: _Compression) -> bytes:
    """Return the decompressed data, or raise ``ValueError`` if it is damaged or too large."""
    try:
        for _ in _read_chunks(compression.open(io.BytesIO(data))):
            pass  # this pass only checks the size, so that nothing too large is ever held
        return b"".join(_read_chunks(compression.open(io.BytesIO(data))))
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"the {compression.name} data is damaged ({error})") from None


def _read_chunks(file: io.BufferedIOBase) -> Iterator[bytes]:
    """Yield a file's content in pieces, and raise once their total exceeds ``MAX_BYTES``."""
    size = 0
    while chunk := file.read(_CHUNK_SIZE):
        size += len(chunk)
        require_small_file(size)
        yield chunk


def require_small_file(size: int) -> None:
    """Refuse a file of this many bytes if that exceeds ``MAX_BYTES``."""
    if size > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES >> 20} MB unpacked")
