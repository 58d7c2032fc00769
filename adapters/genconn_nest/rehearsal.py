"""Put questions to the second NEST of ``understudy.py``, which starts at the first one."""

import atexit
import contextlib
import functools
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, Literal, NamedTuple

_LARGEST_REMEMBERED = 1 << 14
# Without these, it does not take itself for one of the ranks.
_OF_MPI = ("OMPI_", "PMI_", "PMIX_", "SLURM_", "I_MPI_")


class Answer(NamedTuple):
    verdict: Literal["done", "refused", "unknown"]
    value: Any  # the result, or NEST's reason

    @property
    def is_refusal(self) -> bool:
        return self.verdict == "refused"


class _Understudy:
    def __init__(self) -> None:
        ours, theirs = os.pipe()
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_OF_MPI)}
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("understudy.py")), str(theirs)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[theirs],
            env=environment | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # out of reach of a Ctrl-C that the user's program survives
        )
        os.close(theirs)
        self._answers = os.fdopen(ours, "rb")

    def ask(self, question: bytes) -> Answer:
        assert self._process.stdin
        self._process.stdin.write(question)
        self._process.stdin.flush()
        return Answer(*pickle.load(self._answers))

    def stop(self) -> int:
        self._process.kill()
        for file in (self._process.stdin, self._answers):
            with contextlib.suppress(OSError):
                assert file
                file.close()
        return self._process.wait()


_lock = threading.Lock()
_running: dict[int, _Understudy] = {}  # by process, as a forked one must not share its parent's


@atexit.register
def _stop() -> int:
    understudy = _running.pop(os.getpid(), None)
    return understudy.stop() if understudy else 0


def _answer(question: bytes) -> Answer:
    with _lock:
        try:
            if os.getpid() not in _running:
                _running[os.getpid()] = _Understudy()
            return _running[os.getpid()].ask(question)
        except (EOFError, OSError):
            crashed = _stop() in (-6, -11)  # SIGABRT, SIGSEGV
            return Answer("refused", "it crashes NEST") if crashed else Answer("unknown", None)
        except BaseException:
            _stop()
            raise


_remembered = functools.lru_cache(maxsize=512)(_answer)


def ask(name: str, *arguments: Any) -> Answer:
    """Call a function of ``understudy.py``."""
    question = pickle.dumps((name, arguments))
    return (_remembered if len(question) < _LARGEST_REMEMBERED else _answer)(question)
