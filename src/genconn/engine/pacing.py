"""Finds out by trying whether several threads step a model faster than one.

That cannot be known beforehand. It depends on how far apart the cores are, and on what else the
machine is doing, and both can change during a run. Since the results do not depend on the number of
threads, each run segment may use another.
"""

# The slower way is tried again now and then. Such trials may cost this share of the running time.
_SHARE_LOST_TO_TRIALS = 0.02
_LEAST_SECONDS_BETWEEN_TRIALS = 0.3


class Pacer:
    """Chooses for each run segment between one thread and all of them."""

    def __init__(self) -> None:
        # The latest time for a step, on several threads (True) and on one.
        self._seconds_a_step: dict[bool, float] = {}
        self._seconds_since_trial = 0.0
        self._was_shared = False

    def should_share(self, steps: int) -> bool:
        """Return whether the next segment, of some steps, should use several threads."""
        known = self._seconds_a_step
        if len(known) < 2:
            return False in known  # the first segment warms the caches up, so one thread takes it
        is_faster = known[True] < known[False]
        loss = steps * abs(known[True] - known[False])
        waited = self._seconds_since_trial
        is_trial = (
            waited >= _LEAST_SECONDS_BETWEEN_TRIALS and loss <= _SHARE_LOST_TO_TRIALS * waited
        )
        return is_faster != is_trial

    def note(self, was_shared: bool, steps: int, seconds: float) -> None:
        """Note how long a segment took."""
        self._seconds_a_step[was_shared] = seconds / steps
        is_same = was_shared == self._was_shared
        self._seconds_since_trial = self._seconds_since_trial + seconds if is_same else seconds
        self._was_shared = was_shared
