"""Sums of many currents, each divided by its distance, for many field electrodes at once.

The distances are a matrix with a row for each message and a column for each electrode. Electrodes
that read the same sources go through it together, row by row. So the processor can work on several
of them with one instruction, while each one's sum keeps the order of its messages.
"""

import numpy as np

from .._compile import Array
from ..model.input_lists import InputList
from .kernel_builder import KernelBuilder
from .program import Domain, Gather, Variable, own

_WIDEST = 64  # electrodes in one block, whose sums stay in the processor's nearest cache
_SUMMING = """
    first_sum = add_quotients(first_value, ticks, sums, values, stride, divisors, rows, width)
"""


def has_matrix(kernel: KernelBuilder) -> bool:
    """Return whether a kernel has a long list of messages that each carry a field and a number."""
    inputs = kernel.part.inputs
    if not isinstance(inputs, InputList) or kernel.domain.is_wide:
        return False
    is_pair = len(inputs.form_of) == 2 * len(inputs)
    return is_pair and all(form.position == (1 if form.is_number else 0) for form in inputs.forms)


def sums_of_quotients(kernel: KernelBuilder) -> Gather:
    """Write the sum of slot 0 over slot 1 of all messages, for a kernel that `has_matrix`."""
    inputs, program = kernel.part.inputs, kernel.kernels.program
    assert isinstance(inputs, InputList)
    count, period = len(inputs), int(kernel.common("period"))
    alike: dict[bytes, list[int]] = {}
    for k, senders in enumerate(inputs.senders[::2].T):
        alike.setdefault(senders.tobytes(), []).append(k)

    # The sources' values are first copied into one array, once for each set of electrodes.
    kernel.end()
    examples = np.array([electrodes[0] for electrodes in alike.values()])
    sent = kernel.listed(inputs, np.arange(0, 2 * count, 2), examples)
    copied = Variable("sent", np.zeros(sent.size))
    program.add(Domain(sent.size), kernel.stage, "copied = sent", period, copied=copied, sent=sent)

    blocks = [
        (number, electrodes[first : first + _WIDEST])
        for number, electrodes in enumerate(alike.values())
        for first in range(0, len(electrodes), _WIDEST)
    ]
    sets = np.array([number for number, _ in blocks])
    widths = np.array([len(electrodes) for _, electrodes in blocks])
    sums = Variable("sums", np.zeros(kernel.domain.size))
    first_sums = Gather.of(sums, np.cumsum(widths) - widths)
    first_values = Gather.of(copied, sets)
    divisors = [program.float_state.reserve(inputs.numbers[:, each].ravel()) for _, each in blocks]
    data: dict[str, Array] = {
        "ticks": np.full(len(blocks), period),
        "sums": program.addresses(first_sums),
        "values": program.addresses(first_values),
        "stride": np.full(len(blocks), len(alike)),
        "divisors": np.array(divisors),
        "rows": np.full(len(blocks), count),
        "width": widths,
    }
    program.add(
        Domain(len(blocks)),
        kernel.stage,
        _SUMMING,
        period,
        first_sum=first_sums,
        first_value=first_values,
        **{name: own(name, values) for name, values in data.items()},
    )
    return Gather.of(sums, np.argsort([k for _, electrodes in blocks for k in electrodes]))
