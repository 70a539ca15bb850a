"""Reads a JSON file of any size one value at a time, through the standard decoder."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from cli.errors import InputError
from cli.text_files import check_text, open_text

CHUNK = 2**18
SPACE = re.compile(r"[ \t\r\n\ufeff]*")

# A number, a literal or an escape that the buffer's end cuts is noticed this close to that end.
LONGEST_TOKEN = 16


class JsonStream:
    def __init__(self, file: TextIO, path: Path, parse_float: Callable[[str], object]) -> None:
        self.path = path
        self.line = 1
        self._file = file
        self._decode = json.JSONDecoder(parse_float=parse_float).raw_decode
        self._buffer = ""
        self._position = 0

    def _read_more(self) -> bool:
        """At least doubles what is unread, so that a long value is not decoded too often."""
        unread = self._buffer[self._position:]
        more = self._file.read(max(CHUNK, len(unread)))
        if more:
            check_text(more, self.path, self.line + unread.count("\n"))
            self._buffer, self._position = unread + more, 0
        return bool(more)

    def _move_to(self, position: int) -> None:
        self.line += self._buffer.count("\n", self._position, position)
        self._position = position

    def _fault(self, cause: object) -> InputError:
        return InputError(f"{self.path}, line {self.line}: not JSON: {cause}")

    def peek(self) -> str:
        """The next character that is not a space, or nothing at the end of the file."""
        while True:
            if space := SPACE.match(self._buffer, self._position):
                self._move_to(space.end())
            if self._position < len(self._buffer) or not self._read_more():
                return self._buffer[self._position:self._position + 1]

    def preview(self) -> str:
        """Some of the text that comes next."""
        self.peek()
        return self._buffer[self._position:]

    def _take(self, *expected: str) -> str:
        found = self.peek()
        if found not in expected:
            raise self._fault(f"expected {' or '.join(map(repr, expected))}, found "
                              f"{repr(found) if found else 'the end of the file'}")
        self._position += 1
        return found

    def value(self) -> Any:
        self.peek()
        while True:
            near_end = len(self._buffer) - LONGEST_TOKEN
            try:
                value, end = self._decode(self._buffer, self._position)
                if end < near_end or not self._read_more():
                    self._move_to(end)
                    return value
            except json.JSONDecodeError as error:
                may_be_cut = error.pos >= near_end or error.msg.startswith("Unterminated string")
                if not (may_be_cut and self._read_more()):
                    self._move_to(error.pos)
                    raise self._fault(f"{error.msg.removesuffix(' at')} at "
                                      f"{self.preview()[:20]!r}") from None
            except (ValueError, RecursionError):
                raise self._fault("a number is too long, or values nest too deeply") from None

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self.peek() == closing:
            self._take(closing)
            return
        while True:
            self.peek()
            yield
            if self._take(",", closing) == closing:
                return

    def items(self) -> Iterator[tuple[int, Any]]:
        """The items of the list that comes next, each after the line on which it starts."""
        for _ in self._members("[", "]"):
            yield self.line, self.value()

    def keys(self) -> Iterator[str]:
        """The keys of the object that comes next.  The caller reads or skips each one's value."""
        for _ in self._members("{", "}"):
            if self.peek() != '"':
                self._take('"')
            key = self.value()
            self._take(":")
            yield key

    def skip(self) -> None:
        if self.peek() == "[":
            for _ in self.items():
                pass
        else:
            self.value()

    def expect_end(self) -> None:
        if self.peek():
            raise self._fault(f"expected the end of the file, found {self.preview()[:20]!r}")


@contextmanager
def open_json(path: Path, encoding: str | None = None,
              parse_float: Callable[[str], object] = float) -> Iterator[JsonStream]:
    with open_text(path, encoding) as file:
        yield JsonStream(file, path, parse_float)
