"""Write a run's checkpoints when they are due, and lead a resumed run back to where it was."""

import contextlib
import hashlib
import json
import math
import struct
import time
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from ..._compile import Array
from ..._version import __version__
from ...elements.stream import RandomStream
from ...errors import GenconnError, ScriptWarning, warn
from ...io import atomic, failures, unfinished
from ...io.runs import checkpoint_files
from ...io.runs.checkpoint_files import (
    CannotResume,
    CheckpointLost,
    CheckpointReader,
    CheckpointWriter,
)
from ...scripting.running_script import RunningScript
from ...step_program.layout import Layout
from ..engines import EngineOptions, SegmentOutput
from ..stepped_tree import SteppedTree
from .engine_state import JournaledEngine
from .journal import Entry, Journal
from .request import CheckpointRequest
from .stop_signals import StopSignals

_SEGMENT = struct.Struct("<QI")  # its steps, and the checksum of what the script has put out
_LAST_SHARE_OF_LIMIT = 0.1  # with so much of the script's time limit left, a checkpoint is due
SOMATIC_VOLTAGES = "somatic voltages"  # the name of a setting that follows from several options


class Checkpointing:
    """The checkpoints of one run. The run tells it of each layout, run segment and input.

    A bare ``randseed`` must read ``clock``, which has the first run's seed. The time limit of
    ``script`` starts when the replay has ended.
    """

    def __init__(
        self,
        reader: CheckpointReader | None,
        writer: CheckpointWriter | None,
        seconds_between: float,
        clock_seed: int,
        script: RunningScript,
    ) -> None:
        self._script, self._has_saved_before_limit = script, False
        if reader is not None:
            script.deadline = math.inf
        self._reader, self._writer, self._seconds_between = reader, writer, seconds_between
        self.clock = RandomStream(clock_seed=clock_seed)
        self._journal = Journal(reader, writer)
        self.signals = StopSignals(lambda: self._has_unsaved_steps)
        self._saved_time: float | None = None  # the simulated time of the latest checkpoint
        self.has_caught_up = reader is None
        self._has_unsaved_steps = False
        self._due = time.monotonic() + seconds_between
        self._checksum = 0

    @property
    def is_replaying(self) -> bool:
        return self._journal.is_replaying

    def journaling(self, options: EngineOptions) -> EngineOptions:
        """Return options whose engines sleep while the journal is replayed."""

        def make_engine(layout: Layout, float_count: int, int_count: int) -> JournaledEngine:
            engine = options.make_engine(layout, float_count, int_count)
            return JournaledEngine(engine, layout, self._journal)

        return replace(options, make_engine=make_engine)

    def note_input(self, path: Path, name: str) -> None:
        """Require that a file which the script reads is what it was in the earlier run."""
        if not self._journal.is_in_use or not path.is_file():
            return
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
        if self._journal.exchange(Entry.INPUT_FILE, digest) != digest:
            self._journal.refuse(f"{name} has changed since the checkpoint was written")

    def note_result(self, command: str, result: str) -> None:
        """Require the same of what a command has found out about files or the environment."""
        if (earlier := self._exchange_text(Entry.COMMAND, result)) != result:
            self._journal.refuse(f"{command} gave {earlier} in the earlier run, and now {result}")

    def note_output(self, data: bytes) -> None:
        """Take in what the script prints or writes. A resumed run must put out the same."""
        self._checksum = zlib.crc32(data, self._checksum)

    def recalled(self, text: str) -> str:
        """Return a text that may differ between runs, such as the date, as it was in the first."""
        return self._exchange_text(Entry.TEXT, text)

    def _exchange_text(self, kind: Entry, text: str) -> str:
        data = self._journal.exchange(kind, text.encode(errors="surrogatepass"))
        return data.decode(errors="surrogatepass")

    def note_layout(self, stepped: SteppedTree) -> None:
        """Follow a new layout, which must be that of the earlier run."""
        engine = stepped.engine
        assert isinstance(engine, JournaledEngine)
        self._engine = engine
        if not self._journal.is_in_use:
            return
        digest = engine.begin(stepped.watch_reads(engine.before_read, self._exchange_stream))
        if self._journal.exchange(Entry.LAYOUT, digest) != digest:
            self._journal.refuse(
                "the model, or the way in which genconn lays out its state, has changed since "
                "the checkpoint was written"
            )

    def _exchange_stream(self, arrays: list[Array]) -> list[Array]:
        return [self._exchange_rows(array, Entry.STREAM) for array in arrays]

    def replayed_steps(self, steps_left: float) -> int:
        """Return the length of the next run segment, while replaying."""
        steps: int = _SEGMENT.unpack(self._journal.upcoming(Entry.SEGMENT))[0]
        if steps > steps_left:
            self._refuse_earlier_end()
        return steps

    def begin_segment(self, steps: int) -> None:
        self._has_unsaved_steps = self._journal.is_in_use and not self.is_replaying
        entry = _SEGMENT.pack(steps, self._checksum)
        if self._journal.exchange(Entry.SEGMENT, entry) != entry:
            self._journal.refuse_other_course()

    def end_segment(self, output: SegmentOutput, warning: str) -> tuple[SegmentOutput, str]:
        """Return what a segment has given, and its warning: now, or in the earlier run."""
        if not self._journal.is_in_use:
            return output, warning
        was_replaying = self.is_replaying
        output = SegmentOutput(
            [self._exchange_rows(samples) for samples in output.samples],
            self._exchange_rows(output.spike_steps.astype(np.int32)).astype(np.int64),
            self._exchange_rows(output.spike_sources.astype(np.int32)).astype(np.int64),
        )
        warning = self.recalled(warning)
        if was_replaying and not self.is_replaying:
            assert self._reader is not None
            self._engine.restore(self._reader.state())
            self._reader.close()
            self.has_caught_up = True
            self._script.deadline = time.monotonic() + self._script.limits.seconds
            self._due = 0.0  # so that the new file takes its name
        return output, warning

    def _exchange_rows(self, rows: Array, kind: Entry = Entry.OUTPUT) -> Array:
        is_replaying = self.is_replaying
        data = self._journal.exchange(kind, rows.tobytes())
        if not is_replaying:
            return rows
        return np.frombuffer(data, rows.dtype).reshape(-1, *rows.shape[1:]).copy()

    def save_if_due(self, elapsed: float, is_last: bool) -> None:
        """Call this after `end_segment`. With ``is_last``, the run has come to ``until``."""
        now, script = time.monotonic(), self._script
        is_due = is_last or self.signals.pending is not None or now >= self._due
        is_near_limit = script.deadline - now < _LAST_SHARE_OF_LIMIT * script.limits.seconds
        if is_near_limit and not self._has_saved_before_limit:
            is_due = self._has_saved_before_limit = True
        if is_due and self._journal.is_in_use and not self.is_replaying:
            self._save(elapsed)
            script.deadline += time.monotonic() - now
        self.signals.pass_on()

    def _save(self, elapsed: float) -> None:
        assert self._writer is not None
        self._journal.flush()
        try:
            self._writer.commit(self._engine.saved(), elapsed)
            self._saved_time = elapsed
        except CheckpointLost as cause:  # an error would cost the user the run itself
            self._journal.end()
            message = (
                f"the run continues, but can no longer be saved to {self._writer.path}: {cause}"
            )
            warn(message, ScriptWarning)
        self._has_unsaved_steps = False
        self._due = time.monotonic() + self._seconds_between

    def require_caught_up(self) -> None:
        """Call this when the script has ended without an error."""
        if self.is_replaying:
            self._refuse_earlier_end()

    def _refuse_earlier_end(self) -> NoReturn:
        assert self._reader is not None
        self._journal.refuse(
            f"its time, {self._reader.time:g}, is later than the end of this run; give a later "
            f"{failures.advice('until', '--time')}"
        )

    def how_to_go_on(self) -> str:
        """Return what to tell the user of a run that ends early."""
        writer, reader = self._writer, self._reader
        if writer and self._saved_time is not None and writer.holds_last_commit():
            return _resuming(writer.path, "contains", self._saved_time)
        if reader and reader.is_still_there():
            return _resuming(reader.path, "still contains", reader.time)
        if writer and self._saved_time is None and not reader:
            return "the run had not yet written a checkpoint"
        lost = writer or reader
        assert lost is not None
        return f"{lost.path} has been deleted or changed, and no longer contains the run"

    def end(self) -> None:
        self._journal.end()


def _resuming(path: Path, verb: str, elapsed: float) -> str:
    remedy = failures.advice("give it as resume", f"add --resume {path}")
    return f"{path} {verb} the run up to the time {elapsed:g}; to continue from there, {remedy}"


@contextlib.contextmanager
def checkpointing(
    request: CheckpointRequest,
    options: Mapping[str, Any],
    batch: atomic.Batch,
    may_replace: bool,
    script: RunningScript,
) -> Iterator[Checkpointing]:
    """Open the files of a run that writes checkpoints, resumes from one, or both.

    ``options`` has all the user's options that bear on the results, by their names in messages.
    """
    settings: dict[str, Any] = {
        "genconn": __version__,
        "options": json.loads(json.dumps(options)),
        "clock_seed": RandomStream().read_clock(),
    }
    with contextlib.ExitStack() as stack:
        reader = writer = None
        if request.file is not None:
            stack.enter_context(checkpoint_files.reserved(request.file))
        if request.resume is not None:
            reader = stack.enter_context(contextlib.closing(CheckpointReader(request.resume)))
            _require_same_settings(reader, settings)
            settings = reader.settings
            unfinished.tidy_up_after_writer(request.resume.resolve())
        _claim_files(request, batch, may_replace)
        if request.file is not None:
            writer = CheckpointWriter(request.file, settings)
            stack.callback(writer.close)
        checkpoints = Checkpointing(reader, writer, request.seconds, settings["clock_seed"], script)
        try:
            with checkpoints.signals if writer else contextlib.nullcontext():
                yield checkpoints
        except (KeyboardInterrupt, SystemExit) as stop:
            stop.add_note(checkpoints.how_to_go_on())
            raise


def _require_same_settings(reader: CheckpointReader, settings: Mapping[str, Any]) -> None:
    earlier = reader.settings
    if earlier["genconn"] != settings["genconn"]:
        cause = f"it was written by genconn {earlier['genconn']}, and this is {__version__}"
        raise CannotResume(reader.path, cause)
    for name, value in settings["options"].items():
        if (old := earlier["options"].get(name)) != value:
            cause = f"that run had {_shown(name, old)}, and this one has {_shown(name, value)}"
            if name == SOMATIC_VOLTAGES:
                cause += (
                    "; without --record, genconn run keeps them for --plot, and for the summary "
                    "that it prints unless it has -o with a .csv file, --outputs or --against. "
                    "The outputs may change their names, but not their kinds"
                )
            raise CannotResume(reader.path, cause)


def _shown(option: str, value: object) -> str:
    if value is True:
        return option
    is_absent = value is None or value is False or value in ("", [], {})
    return f"no {option}" if is_absent else f"{option} {json.dumps(value)[:200]}"


def _claim_files(request: CheckpointRequest, batch: atomic.Batch, may_replace: bool) -> None:
    """Refuse a name that would cost the user an earlier checkpoint, or any other file."""
    file, resume = request.file, request.resume
    is_continued = bool(file and resume and file.exists() and file.samefile(resume))
    if resume is not None and not is_continued:
        with failures.about(resume, "read"):
            batch.protect(resume, "the checkpoint to resume from")
    if file is None:
        return
    with failures.about(file, "write"):
        batch.claim(file, "the checkpoint")
        if not file.exists() or is_continued:
            return
        if not (file.is_file() and checkpoint_files.is_checkpoint(file)):
            what = "empty" if file.is_file() and not file.stat().st_size else "not a checkpoint"
            raise GenconnError(f"it already exists, and is {what}; give another name")
        if not may_replace and resume is not None:
            raise GenconnError(
                f"it contains a different checkpoint from {resume}; give another name, or "
                f"{failures.advice('overwrite=True', '--overwrite')} to replace it"
            )
        if not may_replace:
            remedy = failures.advice(
                "give it as resume to continue from it, or overwrite=True to start again",
                f"add --resume {file} to continue from it, or --overwrite to start again",
            )
            raise GenconnError(f"it contains an earlier checkpoint; {remedy}")
