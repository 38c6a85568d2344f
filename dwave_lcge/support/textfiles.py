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
from typing import Any, TypeVar

StrPath = str | os.PathLike[str]
Result = TypeVar("Result")

MAX_BYTES = 256 << 20
MAX_ITEMS = 12_000_000  # lines, commas or brackets: three for each coupler of the largest graph
MAX_TREE_ITEMS = 2_000_000  # for formats whose parsers need a kilobyte for each
NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.\w+\(([^()\n]{1,40})\)")
_SHARING_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0)
_CHUNK = 1 << 20
_PACKINGS: list[tuple[str, bytes, Callable[[io.BytesIO], Any]]] = [
    ("gzip", rb"\x1f\x8b", gzip.open),
    ("xz", rb"\xfd7zXZ\x00", lzma.open),
    ("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
]
_FENCED = re.compile(r"\s*```[\w-]*(\n.*\n)```\s*", re.S)
_REMARKS_ABOVE_JSON = re.compile(r"\A([ \t]*(//[^\n]*)?\n){1,20}(?=[ \t]*[\[{])")
_PICKLE = re.compile(rb"\x80[\x02-\x05]|\([dl]p\d+\r?\n|[\]}]q[\x00\x01]|c[\w.]+\n\w+\n[pq][0\x00]")


def plain(text: object) -> str:
    """One line with no control characters, so that a name can't steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


@contextlib.contextmanager
def naming(path: StrPath) -> Iterator[None]:
    """Put the file's name in front of any complaint about its content."""
    try:
        yield
    except ValueError as error:
        raise ValueError(plain(f"{os.fspath(path)}: {error}")) from None
    except RecursionError:
        raise ValueError(plain(f"{os.fspath(path)}: its content is nested too deeply")) from None


def read_text(path: StrPath) -> str:
    """The text of a file in any Unicode encoding, packed or not, with ``\\n`` between lines."""
    return decode(read_bytes(path))


def read_bytes(path: StrPath) -> bytes:
    """A file's content, unpacked if it is in gzip, xz or bzip2."""
    with _despite_sharing(lambda: open(os.fspath(path), "rb")) as file:
        require_small(os.fstat(file.fileno()).st_size)
        data = b"".join(_chunks(file))
    for name, magic, unpack in _PACKINGS:
        if re.match(magic, data):
            return _unpacked(data, name, unpack)
    return data


def decode(data: bytes) -> str:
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
    text = _unwrapped(text)
    if not text or text.isspace():
        return ""
    require_few(text, "\n,[{(<", MAX_ITEMS)
    return text


def _unwrapped(text: str) -> str:
    """Without a Markdown fence, or comments above JSON. The lines keep their numbers."""
    if fenced := _FENCED.fullmatch(text):
        text = "\n" * text.count("\n", 0, fenced.start(1)) + fenced[1]
    return _REMARKS_ABOVE_JSON.sub(lambda found: "\n" * found[0].count("\n"), text)


def lines_in(text: str) -> Iterator[str]:
    """One by one, without holding them all."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield from text[start:end].split("\n")
        start = end


def require_few(text: str, marks: str, most: int) -> None:
    if any(text.count(mark) > most for mark in marks):
        raise ValueError(f"the file has more than {most:,} items, which is the limit")


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"not valid JSON at {place}: {error.msg}") from None


def parse_data(text: str) -> Any:
    """JSON, or lists and dictionaries as Python prints them. Nothing is run."""
    try:
        return parse_json(text)
    except ValueError as error:
        require_few(text, ",[{(+-", MAX_TREE_ITEMS)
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
    """Leave the file either as it was or complete, and if ``durable`` even in a power cut."""
    data = content.encode() if isinstance(content, str) else content
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device can't be replaced
        Path(path).write_bytes(data)
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f"{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        _despite_sharing(lambda: draft.replace(target))
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _despite_sharing(action: Callable[[], Result]) -> Result:
    """Windows refuses to replace a file that is being read, or to read one being replaced."""
    for pause in _SHARING_PAUSES:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def _unpacked(data: bytes, name: str, unpack: Callable[[io.BytesIO], Any]) -> bytes:
    try:
        for _ in _chunks(unpack(io.BytesIO(data))):
            pass  # measured first, so that nothing too large is ever held
        return b"".join(_chunks(unpack(io.BytesIO(data))))
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"the {name} data is damaged ({error})") from None


def _chunks(file: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        require_small(size)
        yield chunk


def require_small(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES >> 20} MB unpacked")
