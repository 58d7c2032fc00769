"""The limits on the time and memory that a script may use."""

from dataclasses import dataclass

from .. import _check, _memory


@dataclass(frozen=True)
class Limits:
    """Limits on the time and memory that a script may use. Exceeding one raises a `GenconnError`.

    They stop a faulty or untrusted script. To change one, pass for example
    ``limits=Limits(seconds=7200)`` to `import_script`, `import_model` or `run_script`.

    Attributes
    ----------
    seconds
        The real time that the script's commands may take. Simulating does not count.
    depth
        How deeply function calls, and includes, may be nested.
    elements
        The number of elements. A script may make 40 times as many messages, apart from synapses.
    synapses
        The number of synapses. By default it is as many as fit in memory.
    text_length
        The length of a string, in characters.
    file_size
        The size of a file that the script reads, in bytes.
    nodes
        The number of nodes of a PGENESIS script. The other limits apply to all nodes together.
    """

    seconds: float = 1800.0
    depth: int = 200
    elements: int = 5_000_000
    synapses: int | None = None
    text_length: int = 100_000
    file_size: int = 256 << 20
    nodes: int = 1024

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
