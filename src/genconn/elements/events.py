"""The events that are on their way to synaptic channels, as the script sees them between steps."""

from typing import NamedTuple, Protocol

from .element import Element


class PendingEvents(NamedTuple):
    """The queue of one channel."""

    events: list[tuple[int, int]]  # for each, its steps after the one before, and its synapse's row
    wait: int | None  # the channel's steps until the first is due, if it ever is
    touched: float = 0.0  # when the queue last changed


NO_EVENTS = PendingEvents([], None)


class EngineQueues(Protocol):
    """The queues that an engine holds while it steps the model."""

    def pending(self, channel: Element) -> PendingEvents: ...
    def lost_count(self) -> int: ...


class EventQueues:
    """Every channel's queue of events.

    While an engine has the model, the queues are in its state arrays. What a script does to them
    waits in ``replaced`` for the next run segment, and so do all queues between two engines.
    """

    def __init__(self) -> None:
        self.in_engine: EngineQueues | None = None
        self.replaced: dict[Element, PendingEvents] = {}
        self.were_reset: set[Element] = set()  # channels whose synapses' states start again
        self.lost_earlier = 0  # by the hsolves of engines that have been closed

    def lost_count(self) -> int:
        """Return how many events hsolve's queues have lost, as they do in GENESIS."""
        return self.lost_earlier + (self.in_engine.lost_count() if self.in_engine else 0)

    def pending(self, channel: Element) -> PendingEvents:
        in_engine = self.in_engine.pending(channel) if self.in_engine else NO_EVENTS
        replaced = self.replaced.get(channel)
        if replaced is NO_EVENTS:
            return NO_EVENTS._replace(touched=in_engine.touched)
        return in_engine if replaced is None else replaced

    def clear(self, channel: Element) -> None:
        self.replaced[channel] = NO_EVENTS

    def stall(self, channel: Element) -> None:
        """Keep a channel's events, but forget when the first is due."""
        if (pending := self.pending(channel)).wait is not None:
            self.replaced[channel] = pending._replace(wait=None)
