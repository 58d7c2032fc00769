"""Let nodes run one at a time, in an order that PGENESIS could have taken.

It is the order of equally fast machines. In each round every node runs until it must wait; then
all that was sent arrives, by sender. As in PGENESIS, a node serves others only while it waits.
Each node has a thread, only so that it keeps its place in the script.
"""

import signal
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...scripting.outcomes import Place, Value
from .affinity import OneCore


@dataclass(eq=False)
class Awaited:
    """Replies, or the nodes of a barrier."""

    missing: int
    results: list[Value] = field(default_factory=list)


class Wait(NamedTuple):
    """What a node is waiting for, with the words and the place for a report of deadlock."""

    awaited: Awaited
    what: str
    place: Place
    has_time_limit: bool = False


class RemoteWork(NamedTuple):
    """What one node asks of another."""

    serve: Callable[[], None]
    needs_thread: bool  # it runs script, and so may have to wait itself


class Over(Exception):
    """No node can go on, or one has failed."""


class Seat:
    """One node's place in the scheduler: the work that it was sent, and what it waits for."""

    def __init__(self) -> None:
        self.inbox: deque[RemoteWork] = deque()
        self.waits: list[Wait] = []
        self.is_listening, self.has_left = True, False
        self.turn = threading.Lock()
        self.turn.acquire()

    @property
    def can_go_on(self) -> bool:
        return not self.waits or (
            self.is_listening and bool(self.inbox or not self.waits[-1].awaited.missing)
        )


class Scheduler:
    """Decides which node's thread runs, and delivers the nodes' requests between rounds.

    Exactly one thread runs at a time. It hands over by releasing the lock of the next `Seat`.
    """

    def __init__(self, count: int) -> None:
        self.seats = [Seat() for _ in range(count)]
        self.failure: BaseException | None = None
        self.last_waits: list[Wait | None] | None = None  # once no node can go on
        self._usual_handler: Any = None  # of Ctrl-C, while that is deferred
        self._ready = deque(self.seats[1:])
        self._mail: list[tuple[Seat, RemoteWork]] = []
        self._all_left = threading.Event()
        self._core = OneCore()

    @property
    def is_over(self) -> bool:
        return self.failure is not None or self.last_waits is not None

    def fail(self, error: BaseException) -> None:
        self.failure = self.failure or error

    def drop(self, first: int) -> None:
        """Give up the seats from this one on, which never got a thread."""
        for seat in self.seats[first:]:
            seat.has_left = True
            self._ready.remove(seat)

    def send(self, seat: Seat, request: RemoteWork) -> None:
        self._mail.append((seat, request))

    def wait(self, seat: Seat, wait: Wait, most_served: float = float("inf")) -> int:
        """Return the number of requests that the node itself has served meanwhile."""
        seat.waits.append(wait)
        served = 0
        try:
            while not self.is_over:
                if (following := self._next()) is not seat:
                    following.turn.release()
                    seat.turn.acquire()
                    self._core.count_turn()
                while seat.inbox and seat.is_listening and served < most_served:
                    if self.is_over:
                        raise Over
                    served += 1
                    seat.inbox.popleft().serve()
                if not (wait.awaited.missing or self.is_over):
                    return served
            raise Over
        finally:
            seat.waits.pop()

    def defer_interrupts(self, cut_short: Callable[[], None]) -> None:
        """Make Ctrl-C a failure until `await_all`: raised as a turn is passed, it would lose it."""

        def interrupt(*_: object) -> None:
            signal.signal(signal.SIGINT, self._usual_handler)
            self.fail(KeyboardInterrupt())
            cut_short()

        is_main = threading.current_thread() is threading.main_thread()
        if is_main and callable(signal.getsignal(signal.SIGINT)):  # Python's own, or Brian2's
            self._usual_handler = signal.getsignal(signal.SIGINT)
            signal.signal(signal.SIGINT, interrupt)

    def leave(self, seat: Seat) -> None:
        seat.has_left = True
        self._core.release()
        if all(each.has_left for each in self.seats):
            self._all_left.set()
        else:
            self._next().turn.release()

    def await_all(self) -> None:
        try:
            self._all_left.wait()
        finally:
            if self._usual_handler is not None:
                signal.signal(signal.SIGINT, self._usual_handler)

    def _next(self) -> Seat:
        if not self._ready:
            present = [seat for seat in self.seats if not seat.has_left]
            if not self.is_over:
                self._deliver(present)
                self._ready.extend(seat for seat in present if seat.can_go_on)
                if not self._ready:
                    self.last_waits = [
                        seat.waits[-1] if seat.waits else None for seat in self.seats
                    ]
            if not self._ready:
                self._ready.extend(present)
        return self._ready.popleft()

    def _deliver(self, present: list[Seat]) -> None:
        for seat, request in self._mail:
            seat.inbox.append(request)
        self._mail.clear()
        try:
            for seat in present:
                while seat.inbox and seat.is_listening and not seat.inbox[0].needs_thread:
                    seat.inbox.popleft().serve()
        except BaseException as error:
            self.fail(error)
