"""``gen2spk``, which finds the spikes in a file of voltages and writes their times to another.

The file holds traces in xplot's format. Each begins with a line ``/newplot``, and has its current
in a line ``/plotname``. A spike is a peak well above the troughs on both sides
(GENESIS: param/gen2spk.c, calc_spikes).
"""

import math
from collections.abc import Iterator

from ....elements.tables import MOST_ENTRIES
from ....scripting import data_flaws
from ....scripting.outcomes import Declined, Failed, Unknown, Value
from ....scripting.scalars import atod
from ....simulation.output_folder import encoded
from ...genesis import Genesis
from ...language import getopt

_LEAST_HEIGHT = 0.030  # by which a peak must stand above the troughs on both sides
_LOOK_AHEAD = 5  # samples, within which a rise or a fall may resume
# It ends a trace that another follows, and is read as a sample
# (GENESIS: param/gen2spk.c, get_data).
_END_OF_TRACE = -9999.0
_DEFAULT_STEP = "0.0001"


def _traces(genesis: Genesis, name: str, text: str) -> Iterator[tuple[float | None, list[float]]]:
    """Yield each trace's current and samples. One without a current has that of the last."""
    lines = enumerate(text.splitlines(), 1)
    if not any("/newplot" in line for _, line in lines):
        data_flaws.tell(
            genesis.script, "gen2spk", name, "there is no line /newplot, so no trace is read"
        )
    current, word = None, ""
    samples: list[float] = []
    for number, line in lines:
        words = line.split()
        if "/newplot" in line:
            yield current, [*samples, _END_OF_TRACE]
            samples = []
        elif "/plotname" in line:
            current = atod(words[1]) if len(words) > 1 else current
        elif not line.startswith("/"):
            word = words[1] if len(words) > 1 else word
            if word in ("nan", "NaN"):
                raise Failed(f"{name}:{number}: a voltage is NaN")
            if len(words) < 2 or not data_flaws.is_number(word):
                data_flaws.tell(
                    genesis.script, "gen2spk", name, "a line lacks a time and a voltage", number
                )
            samples.append(atod(word))
    yield current, samples


def _end_of_slope(samples: list[float], start: int, last: int, sign: int) -> int:
    """Return the place where a rise (sign 1) or a fall (sign -1) from ``start`` ends."""
    end = start
    while True:
        while end < last and sign * samples[end + 1] >= sign * samples[end]:
            end += 1
        furthest = end
        for place in range(end + 1, min(end + _LOOK_AHEAD, last) + 1):
            if sign * samples[place] >= sign * samples[furthest]:
                furthest = place
        if furthest == end:
            return end
        end = furthest


def _peaks(samples: list[float], first: int, last: int) -> Iterator[int]:
    trough = first
    while trough < last:
        peak = _end_of_slope(samples, trough, last, 1)
        next_trough = _end_of_slope(samples, peak, last, -1)
        if next_trough == trough:
            raise Failed("a voltage is NaN")
        if samples[peak] - max(samples[trough], samples[next_trough]) > _LEAST_HEIGHT:
            yield peak
        trough = next_trough


def gen2spk(genesis: Genesis, words: list[str]) -> Value:
    (name, *texts), options = getopt.parse(words, 4, 4, {"stepsize": 1, "maxaccuracy": 0})
    given = dict(options)
    place, target = genesis.files.locate(name), f"{name}.spk.sim"
    start, duration, total = map(atod, texts)
    step = atod(given.get("stepsize", [_DEFAULT_STEP])[0])
    if not (step > 0 and start >= 0 and duration >= 0 and 0 <= total / step < MOST_ENTRIES):
        raise Declined(f"needs times of 0 or more, which span at most {MOST_ENTRIES:,} steps")
    if not genesis.files.exists(place):
        genesis.script.missing_file("gen2spk", name, counts=True)
        return 0
    text = genesis.files.read(place)
    if isinstance(text, Unknown):
        genesis.script.note(f"{target} is not written: it depends on {text.origin}")
        genesis.files.written[genesis.files.locate(target)] = text
        return 0
    file = genesis.output_folder.open_to_write(target)
    most_samples = math.ceil(total / step) + 1
    if (duration + start) / step >= most_samples + 10:  # GENESIS would read beyond its array
        raise Declined("the current ends after the total duration")
    first, last = int(start / step), int((duration + start) / step)
    digits = 10 if "maxaccuracy" in given else 4
    for current, samples in _traces(genesis, name, text):
        if len(samples) - samples.count(_END_OF_TRACE) > most_samples:
            raise Failed(f"a trace of {name} is longer than the total duration")
        if current is None:
            genesis.script.note(f"gen2spk: {name} has no /plotname, so the current is written as 0")
        samples += [0.0] * (last + 1 - len(samples))
        times = [(peak - first) / (1 / step) for peak in _peaks(samples, first, last)]
        rows = [f"CURR\t\t{current or 0:.4f}", *(f"SPK\t\t{time:.{digits}f}" for time in times)]
        file.write(encoded("\n".join([*rows, "-" * 20, ""])))
    return 0
