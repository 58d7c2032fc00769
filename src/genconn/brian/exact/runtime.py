"""Step a layout on one of Brian2's runtime targets, in turns."""

import brian2
import numpy as np

from ...errors import GenconnError
from ...step_program.layout import Layout
from .. import compiling, standalone
from .checking import Check
from .steppers import Steppers
from .whole_run import share_pools


class Runtime:
    def __init__(self, target: str, layout: Layout, float_state: int, int_state: int) -> None:
        if standalone.is_active():
            raise GenconnError(f"the target is {target}, but Brian2's device is cpp_standalone")
        with compiling.of_target(target):
            clock = brian2.Clock(brian2.ms, name="turn_clock")
            steppers = self._steppers = Steppers(
                layout.blocks, clock, "turn_", float_state, int_state
            )
            steppers.all.append(check := Check(clock, "turn_"))
            steppers.do_without_network()
            check.before_run({})
            share_pools(steppers, np.zeros(float_state), np.zeros(int_state, np.int32))
            runners = [steppers.runners.get(block) for block in layout.blocks]
            self._settling, self._stepping = (
                [own[k] for block, k in parts if (own := runners[block])]
                for parts in layout.order()
            )
            for runner in (*self._settling, *self._stepping):
                brian2.CodeRunner.before_run(runner, {})
        self.float_state, self.int_state = (
            steppers.float_state.get_value(),
            steppers.int_state.get_value(),
        )
        self._request = 0, False

    def start(self, steps: int, settles: bool) -> None:
        self._request = steps, settles

    def wait(self) -> None:
        steps, settles = self._request
        for runner in self._settling if settles else ():
            runner.codeobj.run()
        calls = [runner.codeobj.run for runner in self._stepping]
        for _ in range(steps):
            for call in calls:
                call()

    def close(self) -> None:
        """It holds nothing but memory."""
