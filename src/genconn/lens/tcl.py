"""Run text in a safe Tcl interpreter, whose only way out is the commands that it is given."""

import contextvars
import importlib
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from importlib import resources
from typing import Any

from .. import _memory
from ..errors import GenconnError
from ..scripting.limits import Limits
from .words import Halt, LensError, TclWord

Command = Callable[[list[TclWord]], object]
_LEVELS_A_CALL = 5  # Tcl's own levels for a call of a procedure, at the most


def _new_interpreter() -> Any:
    try:
        # tkinter.Tcl() would run the user's profile files.
        tkinter = importlib.import_module("tkinter")
        return tkinter._tkinter.create(None, "genconn", "Tk", False, False, False)
    except Exception as error:
        raise GenconnError(
            f"LENS's scripts need Tcl, which comes with Python's tkinter ({error}). Install it: "
            "apt install python3-tk, dnf install python3-tkinter, brew install python-tk or "
            "conda install tk"
        ) from None


class SafeTcl:
    """A safe Tcl interpreter that serves the given commands, within limits of time and memory."""

    def __init__(self, limits: Limits, commands: Mapping[str, Command]) -> None:
        self._limits = limits
        self._commands = {**commands, ".look": lambda words: self.look(), ".room": self._room}
        self._deadline = time.monotonic() + limits.seconds
        self._ending: BaseException | None = None
        self._own_bytes = 0
        self.is_interrupted = False

    def run(self, *words: str, variables: Mapping[str, Any] = {}) -> None:
        """Run one command. Tcl's errors are `LensError`; what a command raises is raised here."""
        # Tcl's settings belong to a thread, and the user's may have a Tk of its own.
        with ThreadPoolExecutor(1, "genconn") as pool:
            running = pool.submit(contextvars.copy_context().run, self._run, words, variables)
            try:
                message = running.result()
            finally:
                self.is_interrupted = not running.done()
        if self._ending is not None:
            raise self._ending
        if message is not None:
            raise LensError(message)

    def _run(self, words: tuple[str, ...], variables: Mapping[str, Any]) -> str | None:
        self._tcl = tcl = _new_interpreter()
        try:
            tcl.createcommand("serve", self._serve)
            tcl.setvar("depth", _LEVELS_A_CALL * self._limits.depth + 20)
            tcl.eval(resources.files(__package__).joinpath("safe.tcl").read_text("utf-8"))
            for name in self._commands:
                tcl.call("offer", name)
            for name, value in variables.items():
                tcl.call("script", "eval", ("set", name, str(value)))
            self._start_bytes = _memory.resident()
            tcl.call("look")
            tcl.setvar("words", words)
            return (
                tcl.eval("set message")
                if tcl.eval("catch {script eval $words} message") == "1"
                else None
            )
        finally:
            tcl.deletecommand("serve")
            del self._tcl, tcl  # it must end on the thread that made it

    def evaluate(self, text: str) -> None:
        """For a command that finds Tcl in a file."""
        self._tcl.setvar("text", text)
        if self._tcl.eval("catch {script eval [list uplevel #0 $text]} message") == "1":
            raise self._ending or LensError(self._tcl.eval("set message"))

    def _serve(self, name: str, *texts: Any) -> str:
        """Answer with + and a result, - and an error, or ! to end the script."""
        if self._ending is not None:
            return "!"
        words = [TclWord(text) for text in texts[: len(texts) // 2]]
        for word, exact in zip(words, texts[len(words) :], strict=True):
            word.exact = str(exact)
        try:
            result = self._commands[name](words)
        except LensError as failure:
            return f"-{failure}" if name.startswith(".") else f"-{name}: {failure}"
        except BaseException as error:
            is_named = isinstance(error, Halt) and error.args and not name.startswith(".")
            self._ending = Halt(f"{name}: {error}") if is_named and not self._ending else error
            return "!"
        return "+" if result is None else f"+{result}"

    def allow(self, byte_count: int) -> None:
        """Say how much memory is held outside Tcl."""
        self._own_bytes = max(self._own_bytes, byte_count)

    def look(self) -> None:
        if self.is_interrupted:
            raise Halt
        if time.monotonic() > self._deadline:
            limit = self._limits.seconds
            raise Halt(
                f"the script ran for longer than the limit of {limit:g} s; "
                "--max-seconds (Limits.seconds) raises the limit"
            )
        self._refuse_over(_memory.resident() - self._start_bytes - self._own_bytes)

    def _room(self, words: list[TclWord]) -> None:
        self._refuse_over(words[0].real)

    def _refuse_over(self, byte_count: float) -> None:
        if byte_count > (limit := max(self._limits.file_size, Limits.file_size)):
            raise Halt(
                f"the script's values take more than the limit of {limit:,} bytes "
                "(Limits.file_size)"
            )
