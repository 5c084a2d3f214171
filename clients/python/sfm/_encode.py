"""Python's values as the protocol's. What would not arrive as it is, is refused."""

import array
import base64
import datetime
import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from ._containers import Keyed, Table
from ._decode import Object
from ._engine import Engine, Json

# Past this, a 64-bit float skips whole numbers.
_LARGEST_WHOLE = 2**53


class _Date(str):
    """Text that was a date."""


_LIST_TYPES = {float: "numbers", bool: "truths", str: "texts", _Date: "dates"}


def encode(value: Any, engine: Engine, where: str) -> Any:
    """`where` names the value in messages."""
    if isinstance(value, Object):
        if value._kept is None or value._kept.engine is not engine:
            raise ValueError(f"{where} is {value.kind} that this session does not hold: make it again here")
        return {"type": "ref", "ref": value._kept.ref}
    if _is(value, "pandas", "DataFrame"):
        return _table(_frame_columns(value), where)
    if isinstance(value, Table):
        return _table(value.items(), where)
    if _is(value, "pandas", "Series"):
        return _series(value, where)
    if isinstance(value, Mapping):
        if isinstance(value, Keyed) or not all(isinstance(key, str) for key in value):
            return _column(list(value.values()), where) | {"keys": _keys(value, where)}
        fields = {name: encode(field, engine, f"{where}[{name!r}]") for name, field in value.items()}
        return {"type": "record", "fields": fields}
    if isinstance(value, list | tuple):
        try:
            return _column(value, where)
        except TypeError:
            return {"type": "list", "items": [encode(item, engine, f"{where}[{i}]") for i, item in enumerate(value)]}
    if _is_column(value):
        return _column(value, where)
    single = _single(value, where)
    return {"type": "number", "value": str(single)} if single in (math.inf, -math.inf) else single


def _is(value: object, module: str, *kinds: str) -> bool:
    """Imports nothing: if a module is not loaded, no value is of its kinds."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, kind) for kind in kinds))


def _is_column(value: object) -> bool:
    return (
        isinstance(value, list | tuple | range)
        or _is(value, "numpy", "ndarray")
        or _is(value, "pandas", "Series", "Index")
        or _is(value, "pandas.api.extensions", "ExtensionArray")
    )


def _single(value: Any, where: str) -> float | bool | str | None:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    if isinstance(value, int):
        if abs(value) > _LARGEST_WHOLE:
            raise ValueError(f"{where} has a whole number past 2^53, which would be rounded: send it as text or float")
        return float(value)
    if (pandas := sys.modules.get("pandas")) and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, datetime.date):
        return _moment(value.isoformat())
    if _is(value, "numpy", "datetime64"):
        return None if str(value) == "NaT" else _moment(sys.modules["numpy"].datetime_as_string(value, "auto"))
    # numpy counts a span of time as an integer, and a long double has no Python type.
    if _is(value, "numpy", "bool_", "integer", "float16", "float32") and not _is(value, "numpy", "timedelta64"):
        return _single(value.item(), where)
    if isinstance(value, datetime.timedelta) or _is(value, "numpy", "timedelta64"):
        raise TypeError(f"{where} has a span of time, and sfm has no units: divide it by timedelta(days=1), say")
    raise TypeError(
        f"{where} has a value of type {type(value).__name__}, which sfm cannot take there: "
        "convert it to a number, text, date or truth"
    )


def _moment(text: str) -> str:
    """A time of day stays in the text, where sfm's `days` and `years` read it."""
    text = text.removesuffix("T00:00:00")
    return str(text) if "T" in text else _Date(text)


def _column(values: Any, where: str) -> Json:
    """A list whose items are of one kind."""
    if not _is_column(values) or getattr(values, "ndim", 1) != 1:
        raise TypeError(f"{where} does not have one dimension: send a number, a list or a table")
    if hasattr(values, "dtype") and (whole := _array(values)):
        return whole
    items = [_single(value, where) for value in values]
    kinds = {_LIST_TYPES[type(item)] for item in items if item is not None}
    if kinds == {"dates", "texts"}:
        kinds = {"texts"}
    if len(kinds) > 1:
        raise TypeError(f"{where} mixes {' and '.join(sorted(kinds))}: convert its items to one kind")
    if kinds <= {"numbers"}:
        numbers = array.array("d", (math.nan if item is None else float(item) for item in items))
        if sys.byteorder == "big":
            numbers.byteswap()
        return _packed(numbers.tobytes())
    return {"type": kinds.pop(), "items": items}


def _packed(data: bytes) -> Json:
    return {"type": "numbers", "packed": base64.b64encode(data).decode()}


def _array(values: Any) -> Json | None:
    """The usual columns of numpy and pandas, all at once. None leaves the rest to go item by item."""
    import numpy as np

    dtype, plain = values.dtype, isinstance(values, np.ndarray)
    if isinstance(values, np.ma.MaskedArray):
        masked = np.ma.getmaskarray(values)
        return _column([None if hidden else x for x, hidden in zip(values.data, masked, strict=True)], "an array")
    if dtype.kind in "iuf" and getattr(dtype, "itemsize", 8) <= 8:
        numbers = values.astype("<f8") if plain else values.to_numpy(dtype="<f8", na_value=np.nan)
        if dtype.kind == "f" or not (abs(numbers) >= _LARGEST_WHOLE).any():
            return _packed(numbers.tobytes())
    elif dtype.kind == "M" and isinstance(dtype, np.dtype):
        times = np.asarray(values)
        days = times.astype("datetime64[D]")
        if ((days == times) | np.isnat(times)).all():
            distinct, places = np.unique(days.view("i8"), return_inverse=True)
            texts = [None if np.isnat(day) else str(day) for day in distinct.view("datetime64[D]")]
            return {"type": "dates", "items": np.array(texts, object)[places].tolist()}
    elif dtype.kind in "bOU":
        items = (values if plain else values.to_numpy(dtype=object, na_value=None)).tolist()
        kinds = set(map(type, items)) - {type(None)}
        if kinds <= {bool} and dtype.kind == "b":
            return {"type": "truths", "items": items}
        if kinds <= {str}:
            return {"type": "texts", "items": items}
    return None


def _table(columns: Iterable[tuple[Any, Any]], where: str) -> Json:
    encoded: dict[str, Json] = {}
    for name, values in columns:
        if not isinstance(name, str):
            raise TypeError(f"{where} has a column named {name!r}: name every column with text")
        if name in encoded:
            raise ValueError(f"{where} has two columns or indexes named {name!r}: rename one")
        encoded[name] = {"name": name} | _column(values, f"column {name!r} of {where}")
    return {"type": "table", "columns": list(encoded.values())}


def _numbers_rows(index: Any) -> bool:
    return index.name is None and (index.dtype.kind in "iu" or (index.nlevels == 1 and index.empty))


def _frame_columns(frame: Any) -> Any:
    """An index that says more than the row's number is data too."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    labels = [(level.name or "index", level) for level in levels if not _numbers_rows(level)]
    # `set_index(drop=False)` leaves the same column in both places.
    return [
        (name, level) for name, level in labels if name not in frame.columns or list(frame[name]) != list(level)
    ] + list(frame.items())


def _series(series: Any, where: str) -> Json:
    column = _column(series, where)
    if not _numbers_rows(series.index):
        return column | {"keys": _keys(series.index, where)}
    if not series.index.equals(sys.modules["pandas"].RangeIndex(len(series))):
        raise ValueError(
            f"the index of {where} could be keys, or the numbers of rows: "
            "add .to_numpy() for a plain list, or .rename_axis('key') for a keyed one"
        )
    return column


def _keys(labels: Iterable[Any], where: str) -> list[Any]:
    keys = [_single(label, f"a key of {where}") for label in labels]
    if all(isinstance(key, str) for key in keys) or all(type(key) is float and math.isfinite(key) for key in keys):
        return keys
    raise ValueError(f"the keys of {where} are of mixed kinds, or missing: use all text, or all finite numbers")
