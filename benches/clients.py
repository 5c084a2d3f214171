"""Times the Python client, with pandas: `SFM=target/release/sfm python benches/clients.py`."""

import statistics
import timeit
from collections.abc import Callable

import numpy as np
import pandas as pd

import sfm

ROWS = 1_000_000


def report(job: str, action: Callable[[], object], times: int) -> None:
    seconds = statistics.median(timeit.repeat(action, repeat=times, number=1))
    print(f"{job:<50}{1000 * seconds:10.3f} ms")


def time_table(s: sfm.Session, name: str, rows: pd.DataFrame) -> None:
    report(f"put a million rows of {name}", lambda: s.__setitem__("rows", rows), 5)
    report(f"take a million rows of {name}", lambda: s["rows"], 5)


random = np.random.default_rng(1)
numbers = pd.DataFrame({name: random.random(ROWS) for name in ["first", "second", "time"]})
mixed = numbers.assign(
    site=random.choice(["north reef", "south reef", "Tromsø"], ROWS),
    day=np.datetime64("2020-01-01") + random.integers(0, 1000, ROWS),
)
report("start and close", lambda: sfm.Session().close(), 20)
with sfm.Session() as session:
    report("run 1 + 1", lambda: session.run("1 + 1"), 2000)
    time_table(session, "3 numbers", numbers)
    time_table(session, "3 numbers, text and a date", mixed)
