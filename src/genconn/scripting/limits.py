"""How far a stranger's script may go."""

from dataclasses import dataclass

from .. import _check, _memory


@dataclass(frozen=True)
class Limits:
    """Bounds on the time and memory that a script may use. Going over one is an error."""

    seconds: float = 1800.0
    depth: int = 200  # of function calls, and of includes
    elements: int = 5_000_000  # and 40 times as many messages, apart from synapses
    synapses: int | None = None  # by default, what fits in memory
    text_length: int = 100_000
    file_size: int = 256 << 20  # bytes
    nodes: int = 1024  # of PGENESIS; the other limits hold for all of them together

    def __post_init__(self) -> None:
        if _check.number("Limits: seconds", self.seconds) <= 0:
            raise _check.fail("Limits: seconds", "above 0", self.seconds)
        _check.whole("Limits: depth", self.depth, 1, 10_000)
        for name in ("elements", "text_length", "file_size", "nodes"):
            _check.whole(f"Limits: {name}", getattr(self, name), 1, None)
        if self.synapses is not None:
            _check.whole("Limits: synapses", self.synapses)

    @property
    def most_synapses(self) -> int:
        # The importer keeps about twice as much for each synapse as a list does.
        fitting = min(_memory.default_limit() // 3, _check.MAX_CELLS)
        return fitting if self.synapses is None else self.synapses
