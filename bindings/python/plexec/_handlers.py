"""Calls the user's functions, and turns what comes of them into inputs."""

import enum
import inspect
import logging
import sys
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any

from ._native import Checked, Stepper

log = logging.getLogger("plexec")

# Past this many, a plan that goes on faulting in new ways would only fill the log and the memory.
MOST_WARNINGS = 10_000

Function = Callable[..., object]
Input = Callable[[Stepper], object]


class Handle(str, enum.Enum):
    """What a command's function can return instead of a result."""

    SENT_TO_SYSTEM = "COMMAND_SENT_TO_SYSTEM"
    ACCEPTED = "COMMAND_ACCEPTED"
    RCVD_BY_SYSTEM = "COMMAND_RCVD_BY_SYSTEM"
    SUCCESS = "COMMAND_SUCCESS"
    FAILED = "COMMAND_FAILED"
    DENIED = "COMMAND_DENIED"
    INTERFACE_ERROR = "COMMAND_INTERFACE_ERROR"
    ABORTED = "COMMAND_ABORTED"
    ABORT_FAILED = "COMMAND_ABORT_FAILED"


def plain(function: Function) -> Function:
    """The function, if it is one that runs when it is called."""
    if not callable(function):
        raise TypeError(f"{function!r} is not a function")
    if inspect.iscoroutinefunction(function):
        raise TypeError("an async function cannot serve; return a concurrent.futures.Future")
    return function


class Handlers:
    """The functions of one executive, and the work that they have yet to do."""

    def __init__(self) -> None:
        self.commands: dict[str, Function] = {}
        self.lookups: dict[str, Function] = {}
        self.updates: list[Function] = []
        # Any thread may put one here.
        self.inputs: SimpleQueue[Input] = SimpleQueue()
        self.unfinished: dict[int, Future[object]] = {}
        # A KeyboardInterrupt leaves the rest of a step's outputs here, for the next call.
        self.outputs: deque[tuple[str, int, str, list[Any], list[str]]] = deque()
        self._aborting: set[int] = set()
        self._warned: set[str] = set()

    def read(self, name: str, arguments: list[Any]) -> Checked:
        try:
            return Checked(self.lookups[name](*arguments))
        except Exception:
            if self._is_new(f"lookup {name}"):
                log.exception("the lookup %s failed, and reads as unknown", name)
            return Checked(None)

    def perform(self, stepper: Stepper) -> None:
        self.outputs.extend(stepper.take_outputs())
        while self.outputs:
            kind, token, text, values, names = self.outputs.popleft()
            if kind == "command":
                self._answer(token, text, partial(self._call, text, values), stepper)
            elif kind == "abort":
                self._abort(token, stepper)
            elif kind == "update":
                self._update(token, text, dict(zip(names, values, strict=True)), stepper)
            elif kind == "print":
                print(text, end="", file=sys.stdout)
            elif self._is_new(text):
                log.warning("%s", text)

    def _is_new(self, warning: str) -> bool:
        if warning in self._warned or len(self._warned) >= MOST_WARNINGS:
            return False
        self._warned.add(warning)
        return True

    def _call(self, name: str, arguments: list[Any]) -> object:
        if name not in self.commands:
            raise LookupError(f"nothing serves the command {name}")
        return self.commands[name](*arguments)

    def _answer(self, token: int, name: str, work: Callable[[], object], stepper: Stepper) -> None:
        handle: Handle | None = Handle.INTERFACE_ERROR
        try:
            handle = self._take(token, name, work(), stepper)
        except Exception:
            log.exception("the command %s ends with COMMAND_INTERFACE_ERROR", name)
        finally:
            if handle is not None:
                stepper.give_handle(token, handle.value)

    def _take(self, token: int, name: str, result: object, stepper: Stepper) -> Handle | None:
        if isinstance(result, Handle):
            return result
        if isinstance(result, Future):
            self.unfinished[token] = result
            result.add_done_callback(lambda _: self.inputs.put(partial(self._end, token, name)))
            return None
        if result is not None:
            stepper.give_result(token, name, Checked(result))
        return Handle.SUCCESS

    def _end(self, token: int, name: str, stepper: Stepper) -> None:
        future = self.unfinished.pop(token)
        if future.cancelled():
            stepper.give_handle(token, Handle.ABORTED.value)
        else:
            self._answer(token, name, future.result, stepper)
        if token in self._aborting:
            self._aborting.remove(token)
            stepper.acknowledge_abort(token)

    def _abort(self, token: int, stepper: Stepper) -> None:
        if token in self.unfinished:
            # One that is running cannot be cancelled, so its abort is complete only when it ends.
            self._aborting.add(token)
            self.unfinished[token].cancel()
        else:
            stepper.acknowledge_abort(token)

    def _update(self, token: int, node: str, pairs: dict[str, Any], stepper: Stepper) -> None:
        stepper.acknowledge_update(token)
        for function in self.updates:
            try:
                function(node, pairs)
            except Exception:
                log.exception("the update of %s failed", node)
