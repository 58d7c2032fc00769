"""Run one trial in this process, with the files "trial" and "outcome" in the working folder."""

import pickle
import sys
from pathlib import Path

from .. import adapters
from ..errors import GenconnError


def main(name: str) -> None:
    try:
        simulate = getattr(adapters.get(name), "simulate", None)
        if simulate is None:
            raise GenconnError("its adapter can load connection lists, but has no simulate()")
        outcome = simulate(pickle.loads(Path("trial").read_bytes()))
    except GenconnError as error:
        outcome = str(error)
    Path("outcome").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    main(sys.argv[1])
