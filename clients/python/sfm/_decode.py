"""The protocol's values as Python's."""

import array
import base64
import contextlib
import datetime
import importlib
import math
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from ._containers import Keyed, Table
from ._engine import Json, Kept
from ._errors import EngineError


class Object(Mapping[str, Any]):
    """A fit, model, data set, posterior, function or plot, as a read-only mapping of its fields.

    It can be put back into its session, whatever has become of its name.
    """

    def __init__(self, kind: str, text: str, fields: Json, kept: Kept | None) -> None:
        self.kind = kind
        self._text = text
        self._fields = fields
        self._kept = kept

    def __getitem__(self, name: str) -> Any:
        # Each is made anew, so that it cannot drift from the value that the session holds.
        return decode(self._fields[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Object) and (self._text, self._fields) == (other._text, other._fields)

    def __repr__(self) -> str:
        return self._text

    def _repr_svg_(self) -> str | None:
        with contextlib.suppress(EngineError):
            if self.kind == "a plot" and self._kept:
                return str(self._kept.form("svg"))
        return None


def from_result(result: Json) -> Any:
    """The value of a `result` event, with every object in it kept."""
    value, kept = result["value"], result.get("kept")
    if kept is None:
        return decode(value)

    def part(key: int | str, inner: Any) -> Any:
        # Only a whole result has a ref, so an object inside one is asked for again.
        if not isinstance(inner, dict) or inner["type"] not in ("object", "list", "record", "table"):
            return decode(inner)
        given = {"whole": {"type": "ref", "ref": kept.ref}, "key": key}
        request = {"op": "run", "code": "whole[key]", "with": given, "as": ["value"], "keep": True}
        return from_result(kept.engine.result(request))

    match value["type"]:
        case "object":
            return Object(value["kind"], value["text"], value["fields"], kept)
        case "table" if value.get("fields"):
            # A frame has no place for a posterior's draws, and could not go back as a posterior.
            return Object(result["kind"], kept.form("text"), {"table": value} | value["fields"], kept)
        case "list":
            return [part(position, item) for position, item in enumerate(value["items"], 1)]
        case "record":
            return {name: part(name, field) for name, field in value["fields"].items()}
    return decode(value)


def decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return float(value) if type(value) is int else value
    match value["type"]:
        case "number":
            return float(value["value"])
        case "record":
            return {name: decode(field) for name, field in value["fields"].items()}
        case "object":
            return Object(value["kind"], value["text"], value["fields"], None)
        case "table":
            return _table(value["columns"])
    return _keyed(value) if "keys" in value else _items(value)


def _pandas() -> Any:
    try:
        return importlib.import_module("pandas")
    except ImportError:
        return None


def _unpacked(code: str, text: str) -> "array.array[Any]":
    items = array.array(code, base64.b64decode(text))
    if sys.byteorder == "big":
        items.byteswap()
    return items


def _items(value: Json) -> list[Any]:
    match value["type"]:
        case "numbers":
            return [None if math.isnan(x) else x for x in _unpacked("d", value["packed"])]
        case "truths":
            return list(value["items"])
        case "texts" | "dates":
            distinct = value["items"]
            if value["type"] == "dates":
                distinct = [text and datetime.date.fromisoformat(text) for text in distinct]
            return [distinct[pick] for pick in _unpacked("I", value["picks"])]
        case "list":
            return [decode(item) for item in value["items"]]
    raise EngineError(f"sfm sent a value of the unknown type {value['type']!r}: install a newer sfm package")


def _column(value: Json) -> Any:
    """What pandas makes a column from, without a Python object for each number or date."""
    import numpy as np

    if value["type"] == "numbers":
        return np.frombuffer(base64.b64decode(value["packed"]), "<f8").astype(float)
    if value["type"] not in ("texts", "dates"):
        return _items(value)
    distinct = np.array(value["items"], "datetime64[s]" if value["type"] == "dates" else object)
    return distinct[np.frombuffer(base64.b64decode(value["picks"]), "<u4")]


def _table(columns: list[Json]) -> Any:
    names = [column["name"] for column in columns]
    if pandas := _pandas():
        return pandas.DataFrame(dict(enumerate(map(_column, columns)))).set_axis(names, axis="columns")
    if len(set(names)) < len(names):
        raise ValueError("this table has two columns of one name: take each by its position, as in rows[2]")
    return Table(zip(names, map(_items, columns), strict=True))


def _keyed(value: Json) -> Any:
    keys = [int(key) if isinstance(key, float) and key.is_integer() else key for key in value["keys"]]
    if pandas := _pandas():
        return pandas.Series(_column(value), index=pandas.Index(keys, name="key"))
    return Keyed(zip(keys, _items(value), strict=True))
