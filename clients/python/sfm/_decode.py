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


def _items(value: Json) -> list[Any]:
    match value["type"]:
        case "numbers":
            numbers = array.array("d", base64.b64decode(value["packed"]))
            if sys.byteorder == "big":
                numbers.byteswap()
            return [None if math.isnan(x) else x for x in numbers]
        case "texts" | "truths":
            return list(value["items"])
        case "dates":
            try:
                return [text and datetime.date.fromisoformat(text) for text in value["items"]]
            except ValueError:
                # Text such as 0000-00-00 has the form of a date, and is none.
                return list(value["items"])
        case "list":
            return [decode(item) for item in value["items"]]
    raise EngineError(f"sfm sent a value of the unknown type {value['type']!r}: install a newer sfm package")


def _column(value: Json) -> Any:
    """What pandas makes a column from, without a Python object for each number or date."""
    import numpy as np

    if value["type"] == "numbers":
        return np.frombuffer(base64.b64decode(value["packed"]), "<f8").astype(float)
    if value["type"] == "dates":
        with contextlib.suppress(ValueError):
            return np.array(value["items"], "datetime64[D]").astype("datetime64[s]")
    if value["type"] == "texts" and not any(value["items"]):
        return np.array(value["items"], object)
    return _items(value)


def _table(columns: list[Json]) -> Any:
    if pandas := _pandas():
        return pandas.DataFrame({column["name"]: _column(column) for column in columns})
    return Table({column["name"]: _items(column) for column in columns})


def _keyed(value: Json) -> Any:
    keys = [int(key) if isinstance(key, float) and key.is_integer() else key for key in value["keys"]]
    if pandas := _pandas():
        return pandas.Series(_column(value), index=pandas.Index(keys, name="key"))
    return Keyed(zip(keys, _items(value), strict=True))
