"""Vectors in JSON: an object or a list of numbers on each line, or one list of either."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from cli.errors import InputError
from cli.json_stream import JsonStream, open_json
from cli.load.records import Field, Record, is_list, split_list, vector_record

USUAL_KEYS = ["embedding", "embeddings", "vector"]
HUGE_EXPONENT = re.compile(r"[eE][-+]?\d{4}")


class Digits(str):
    """A number with a fraction, as it was written, since a float would round it."""


def _json_text(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_json_text(key)}: {_json_text(item)}"
                               for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_json_text, value))}]"
    return str(value) if isinstance(value, Digits) else json.dumps(value, ensure_ascii=False)


def _documents(stream: JsonStream) -> Iterator[tuple[int, Any]]:
    if re.match(r"\[\s*[][{]", stream.preview()):
        yield from stream.items()
        stream.expect_end()
    while stream.peek():
        yield stream.line, stream.value()


def _is_vector(value: object) -> bool:
    if isinstance(value, list):
        return bool(value) and is_list(f"[{value[0]}]")
    return isinstance(value, str) and is_list(value)


def _vector_key(document: dict[str, Any], place: str) -> str:
    keys = [key for key, value in document.items() if _is_vector(value)]
    keys = [key for key in document if key.lower() in USUAL_KEYS] or keys
    if not keys:
        raise InputError(f"{place}: no key has a list of numbers")
    if len(keys) > 1:
        raise InputError(f"{place}: the vector could be any of {', '.join(keys)}",
                         "Name its key with --vector.")
    return keys[0]


def _field(value: object) -> Field:
    if isinstance(value, Digits) and not HUGE_EXPONENT.search(value):
        return "numeric", value
    if isinstance(value, str):
        return "text", str(value)
    if isinstance(value, bool):
        return "boolean", str(value).lower()
    if isinstance(value, (int, float)):
        return "bigint" if isinstance(value, int) and abs(value) < 2**63 else "numeric", repr(value)
    return "jsonb", _json_text(value)


def read_json_lines(path: Path, encoding: str | None, key: str | None) -> Iterator[Record]:
    with open_json(path, encoding, Digits) as stream:
        documents = _documents(stream)
        for first_line, first in documents:
            if key is None and isinstance(first, dict):
                key = _vector_key(first, f"{path}, line {first_line}")
            for line, document in chain([(first_line, first)], documents):
                try:
                    yield _record(document, key, f"{path}, line {line}")
                except RecursionError:
                    raise InputError(f"{path}, line {line}: values nest too deeply") from None


def _record(document: Any, key: str | None, place: str) -> Record:
    if key is None:
        vector, others = document, {}
    elif isinstance(document, dict) and key in document:
        vector, others = document.pop(key), document
    else:
        raise InputError(f'{place}: expected an object with the key "{key}"')
    if isinstance(vector, str) and not isinstance(vector, Digits):
        vector = split_list(vector.strip())
    if not isinstance(vector, list):
        raise InputError(f"{place}: expected a list of numbers, found {_json_text(vector):.60}")
    return vector_record(vector, {name: _field(value) for name, value in others.items()
                                  if value is not None}, place)
