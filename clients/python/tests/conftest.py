from collections.abc import Iterator

import pytest

import sfm


@pytest.fixture
def s() -> Iterator[sfm.Session]:
    with sfm.Session() as session:
        yield session
