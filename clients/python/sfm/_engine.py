"""The requests and events of docs/protocol.md."""

import itertools
import json
import math
import threading
import weakref
from collections.abc import Callable
from typing import Any

from ._errors import EngineError, error_from, warn
from ._process import Process

Json = dict[str, Any]

_PROTOCOL = 1
# A virus scanner can hold up a program's first start for many seconds.
_HELLO_SECONDS = 60


class Engine:
    """The program runs for as long as a session, or a value kept in it, holds this."""

    def __init__(self, program: str) -> None:
        self.process = Process(program)
        weakref.finalize(self, self.process.stop)
        self._ids = itertools.count(1)
        self._turn = threading.RLock()
        try:
            self._greet(program)
        except BaseException:
            self.process.stop()
            raise

    def _greet(self, program: str) -> None:
        hello = self._event(_HELLO_SECONDS)
        if hello["type"] != "hello" or hello.get("protocol") != _PROTOCOL:
            raise EngineError(
                f"{program} speaks protocol {hello.get('protocol')}, and this package speaks {_PROTOCOL}: "
                "install both from one release"
            )

    def _event(self, seconds: float = math.inf) -> Json:
        line = self.process.receive(seconds)
        try:
            event = json.loads(line or b"")
        except ValueError:
            event = None
        if not isinstance(event, dict) or "type" not in event:
            sent = repr(line[:80]) if line else "nothing"
            reason = f"the program sent {sent}, which is not sfm's protocol: check that it is sfm"
            self.process.stop(reason)
            raise EngineError(reason)
        if event["type"] == "result" and event.get("ref") is not None:
            event["kept"] = Kept(self, event["ref"])
        return event

    def ask(self, request: Json, on_result: Callable[[Json], object] = lambda _: None) -> Json:
        """Passes on each result as it comes, warns of the notes, and gives the closing `done`."""
        self.process.check()
        with self._turn:
            own = next(self._ids)
            line = _line({"id": own, **request})
            notes = []
            try:
                self.process.send(line)
                while True:
                    event = self._event()
                    # Other ids answer releases and interrupted requests. A line that could not be read has none.
                    if event.get("id") not in (own, None):
                        continue
                    if event["type"] in ("done", "error"):
                        break
                    if event["type"] == "result":
                        on_result(event)
                    elif event["type"] == "note":
                        notes.append(event)
            except BaseException:
                self.process.send(_line({"op": "interrupt"}))
                raise
        for note in notes:
            warn(note)
        if event["type"] == "error":
            raise error_from(event, request)
        return event

    def result(self, request: Json) -> Json:
        """The only result of a request."""
        results: list[Json] = []
        self.ask(request, results.append)
        return results[0]


class Kept:
    """A value that the program holds until this is collected."""

    def __init__(self, engine: Engine, ref: object) -> None:
        self.engine = engine
        self.ref = ref
        weakref.finalize(self, engine.process.send, _line({"id": 0, "op": "release", "refs": [ref]}))

    def form(self, name: str) -> Any:
        return self.engine.result({"op": "get", "ref": self.ref, "as": [name]})[name]

    def __deepcopy__(self, memo: object) -> "Kept":
        return self

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """A ref means nothing in another process, so it is pickled as None."""
        return type(None), ()


def _line(message: Json) -> bytes:
    try:
        return json.dumps(message, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode() + b"\n"
    except UnicodeEncodeError as error:
        near = error.object[max(error.start - 20, 0) : error.end + 20]
        raise ValueError(f"the text near {near!a} is not valid Unicode: read it in its right encoding") from None
