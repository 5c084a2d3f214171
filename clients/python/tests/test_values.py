"""Values reach sfm, and come back, as they were."""

import datetime as dt
import decimal
import math
import pathlib
import struct
import sys
from typing import Any

import numpy as np
import pandas as pd
import pytest

import sfm

TEXTS = ["海胆 🐟", "", None, "NA", ' a"b\\c\n\t\x00\u2028 ', "007"]
DAY = dt.date(2020, 2, 29)


def there_and_back(s: sfm.Session, value: object) -> Any:
    s["x"] = value
    return s["x"]


def bits(numbers: Any) -> list[bytes]:
    return [struct.pack("d", x) for x in numbers]


def test_every_bit_of_a_number_arrives(s: sfm.Session) -> None:
    random = np.frombuffer(np.random.default_rng(1).bytes(8000))
    numbers = [0.1 + 0.2, -0.0, 5e-324, sys.float_info.max, math.inf, -math.inf, *random[~np.isnan(random)].tolist()]
    assert bits(there_and_back(s, numbers)) == bits(numbers)
    assert bits(there_and_back(s, pd.DataFrame({"x": numbers}))["x"]) == bits(numbers)
    assert bits(there_and_back(s, x) for x in numbers) == bits(numbers)


def test_sfm_sees_what_was_sent(s: sfm.Session) -> None:
    days = pd.date_range("1970-01-03", periods=3)
    s["d"] = pd.DataFrame({"x": [1.5, np.nan, -np.inf], "site": ["é", "", None], "day": days})
    assert s.run("is_missing(d.x)") == [False, True, False]
    assert s.run("is_missing(d.site)") == [False, False, True]
    assert s.run("d.x[1] == 3 / 2 and d.x[3] == -inf and d.site[1] == 'é'") is True
    assert s.run("days(d.day)") == [2, 3, 4]


@pytest.mark.parametrize("count", [1, 6, 60_000])
def test_a_frame_comes_back_as_it_went(s: sfm.Session, count: int) -> None:
    days = np.array(["2020-02-29", "NaT", "1899-12-31", "1000-01-01", "1970-01-01", "2999-12-31"], "datetime64[s]")
    rows = pd.DataFrame({"size": [1.5, np.nan, np.inf, -np.inf, 0, 2], "Länge (mm)": TEXTS, "day": days})
    rows = rows.iloc[np.arange(count) % 6].reset_index(drop=True)
    pd.testing.assert_frame_equal(there_and_back(s, rows), rows, check_exact=True)


def test_a_frame_with_no_rows_keeps_its_columns(s: sfm.Session) -> None:
    back = there_and_back(s, pd.DataFrame({"size": [1.5], "site": ["A"]}).iloc[:0])
    assert [(name, column.dtype.kind, len(column)) for name, column in back.items()] == [
        ("size", "f", 0),
        ("site", "O", 0),
    ]


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.array([1, None, -(2**53)], "Int64"), [1, None, -(2**53)]),
        (pd.array([0.5, None], "Float64"), [0.5, None]),
        (pd.array([True, None, False], "boolean"), [1, None, 0]),
        (pd.array(["a", None], "string"), ["a", None]),
        (pd.Categorical(["20", None, "10"]), ["20", None, "10"]),
        (pd.Categorical([20, None, 10]), [20, None, 10]),
        (pd.Categorical(pd.DatetimeIndex(["2020-02-29", "NaT"])), [DAY, None]),
        (np.array([True, False]), [1, 0]),
        (np.array([0.1], "float32"), [13421773 / 2**27]),
        (np.array([3, 255], "uint8"), [3, 255]),
        (np.array([1.5, 2.5], ">f8"), [1.5, 2.5]),
        (np.array([1, None, np.nan, pd.NA, pd.NaT], object), [1, None, None, None, None]),
        (np.array(["a", np.nan, pd.NA], object), ["a", None, None]),
        (np.array([DAY, None]), [DAY, None]),
    ],
)
def test_each_kind_of_column(s: sfm.Session, column: Any, expected: list[object]) -> None:
    s["rows"] = pd.DataFrame({"x": column})
    assert s.run("rows.x") == expected


@pytest.mark.parametrize(
    "value",
    [
        *[None, True, "", "inf", 2.5, [], [True, None], TEXTS, [DAY, None], [1, "a", [2]], [True, 2]],
        ["0000-00-00", "2020-02-30"],
        {"K": 0.3, "inner": {"type": "table", "sizes": [1, None]}},
    ],
)
def test_plain_values_come_back_equal(s: sfm.Session, value: object) -> None:
    assert there_and_back(s, value) == value


def test_other_spellings_of_values(s: sfm.Session) -> None:
    assert there_and_back(s, [np.int8(3), np.float32(0.5), np.nan, pd.NA]) == [3, 0.5, None, None]
    assert there_and_back(s, np.bool_(True)) is True
    assert there_and_back(s, range(3)) == [0, 1, 2]
    assert there_and_back(s, np.ma.MaskedArray([1, 2], mask=[False, True])) == [1, None]
    assert there_and_back(s, np.datetime64("2020-02-29", "ns")) == "2020-02-29"


def test_times_keep_their_own_clock(s: sfm.Session) -> None:
    times = pd.DatetimeIndex(["1970-01-02 06:00", "NaT", "1970-01-03"])
    for column in [times, times.to_numpy(), times.tz_localize(dt.timezone(dt.timedelta(hours=9)))]:
        s["x"] = column
        assert s.run("days(x)") == [1.25, None, 2]
    assert there_and_back(s, pd.Timestamp("2020-01-01 00:00:00.000000001")) == "2020-01-01T00:00:00.000000001"


def test_keyed_lists(s: sfm.Session) -> None:
    s["F"] = {2001: 0.1, 2002: 0.2}
    assert s.run("F[2001.5]") == 0.1
    assert s["F"].to_dict() == {2001: 0.1, 2002: 0.2}
    s["again"] = s["F"]
    assert s.run("keys(again)") == [2001, 2002]
    s["Z"] = pd.Series({"south": 1.0, "north": 2.0})
    assert s.run("[keys(Z)[1], Z['north']]") == ["south", 2]
    assert there_and_back(s, pd.Series([4, 5])) == [4, 5]


def test_an_index_is_sent_unless_it_only_numbers_the_rows(s: sfm.Session) -> None:
    rows = pd.DataFrame({"site": ["A", "B", "A"], "size": [1.0, 2.0, 5.0]})
    assert there_and_back(s, rows.groupby("site").mean()).to_dict("list") == {"site": ["A", "B"], "size": [3, 2]}
    assert there_and_back(s, rows[rows.site == "A"]).to_dict("list") == {"site": ["A", "A"], "size": [1, 5]}
    pd.testing.assert_frame_equal(there_and_back(s, rows.set_index("site", drop=False)), rows)


def test_two_columns_of_one_name_both_arrive(s: sfm.Session, tmp_path: pathlib.Path) -> None:
    (tmp_path / "twice.csv").write_text("size,size\n1,2\n")
    rows = s.run('read("twice.csv")', folder=tmp_path)
    assert (list(rows.columns), rows.to_numpy().tolist()) == (["size", "size"], [[1, 2]])


def test_without_pandas_tables_and_keyed_lists_are_dicts(s: sfm.Session, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, "pandas", None)
    monkeypatch.setitem(sys.modules, "numpy", None)
    for value in [sfm.Table(x=[1.5, None], site=["A", ""], day=[None, DAY]), sfm.Keyed(south=1, north=None)]:
        back = there_and_back(s, value)
        assert (type(back), back) == (type(value), value)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (2**53 + 1, r"past 2\^53"),
        ([1, 10**400], r"past 2\^53"),
        (pd.DataFrame({"tag": [2**53 + 1]}), r"column 'tag' of `x` has a whole number past 2\^53"),
        (pd.DataFrame({"tag": pd.array([None, -(2**53) - 1], "Int64")}), r"past 2\^53"),
        (pd.DataFrame({"tag": pd.Categorical([None, 2**53 + 1])}), r"past 2\^53"),
        (np.array([2**64 - 1], "uint64"), r"past 2\^53"),
        (pd.DataFrame({"size": [1, "lost"]}), "column 'size' of `x` mixes numbers and texts"),
        (pd.DataFrame({"wait": pd.to_timedelta([1], "D")}), "span of time"),
        (np.array([1], "timedelta64[ns]"), "span of time"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "two columns or indexes named 'a'"),
        (pd.DataFrame([[1]]), "name every column with text"),
        (pd.Series([1, 2], index=[2001, 2002]), "could be keys"),
        (np.eye(2), "one dimension"),
        (np.array([1j]), "complex"),
        ({"a": [decimal.Decimal("0.1")]}, r"`x`\['a'\]\[0\] has a value of type Decimal"),
        ({1, 2}, "type set"),
        ({1: 2, "a": 3}, "keys of `x` are of mixed kinds"),
        ("Troms\udcf8", "not valid Unicode"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_cannot_go_is_refused(s: sfm.Session, value: object, reason: str) -> None:
    with pytest.raises((TypeError, ValueError), match=reason):
        s["x"] = value
    assert list(s) == []


@pytest.mark.parametrize("value", [sfm.Table(a=[1], b=[1, 2]), {2002: 1, 2001: 2}])
def test_what_sfm_cannot_hold_is_refused(s: sfm.Session, value: object) -> None:
    with pytest.raises(sfm.SfmError):
        s["x"] = value
