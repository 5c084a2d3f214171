"""Works out the test scripts' expected values without sfm, and checks that the scripts hold them.

usage: python tests/reference/check.py
"""

import json
import re
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import cohorts
import delay
import fits
import likelihoods
import observe
import per_recruit
import seasons
import size_limit
import thresholds
import traits
import years

SCRIPTS = Path(__file__).parent.parent / "scripts"

SOURCES = (traits, likelihoods, size_limit, per_recruit, delay, cohorts, seasons, thresholds, fits, years, observe)

# The quadratures and differences here are good to about this share of each value.
OWN_ERROR = 3e-8


def expected(script: str) -> Iterator[list[Decimal]]:
    """The numbers of each `#=` line that has a number, or a list of them."""
    for text in re.findall(r"^#= (.*?)(?: within .*)?$", (SCRIPTS / script).read_text(), re.MULTILINE):
        value = json.loads(text, parse_float=Decimal, parse_int=Decimal)
        numbers = value if isinstance(value, list) else [value]
        if all(isinstance(number, Decimal) for number in numbers):
            yield numbers


def agrees(written: Decimal, value: float) -> bool:
    """Whether `written` is `value` to its last digit. A whole number is exact."""
    place = int(written.as_tuple().exponent)
    return abs(float(written) - value) <= (10.0**place if place < 0 else 0) + OWN_ERROR * abs(value)


def main() -> int:
    missing = 0
    for source in SOURCES:
        lines = list(expected(source.SCRIPT))
        for values in source.answers():
            found = any(len(line) == len(values) and all(map(agrees, line, values)) for line in lines)
            missing += not found
            print("ok     " if found else "MISSING", source.SCRIPT, f"[{', '.join(f'{x:.9g}' for x in values)}]")
    return int(missing > 0)


if __name__ == "__main__":
    sys.exit(main())
