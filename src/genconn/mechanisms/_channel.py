"""The base of every mechanism that gives a membrane a conductance."""

from typing import ClassVar

from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder


class Channel(Mechanism):
    """A conductance Gk with the reversal potential Ek, which passes the current Ik."""

    is_channel = has_conductance = computes_current = sends_conductance = True
    voltage_message = "VOLTAGE"
    units: ClassVar = {"Gk": "siemens", "Ik": "amp", "Ek": "volt"}
    solver_fields_from_chanmode_4 = ("Gk", "Ik", "Ek")

    def finish(self, kernel: KernelBuilder) -> None:
        """Work out the ``given_`` fields, as far as something reads them.

        Those are the entries of an hsolve's own array of results, which ``findsolvefield`` names.
        """
        scale = f" / {self.solver_scale}" if self.solver_scale and kernel.chanmode == 5 else ""
        for name in ("Gk", "Ik"):
            if f"given_{name}" in kernel.part.fields:
                kernel.add(f"given_{name} = {name}{scale}")
        if "given_Ek" in kernel.part.fields:
            blocked = kernel.messages("CHANNEL")
            potential = blocked[-1].values[1] if blocked else kernel.last_message("EK")
            kernel.add("given_Ek = sent", sent=potential)
        kernel.end()


# From chanmode 4 an hsolve keeps these fields of a channel. Below that, it writes back zeros.
GIVEN_BY_SOLVER = {"Gk": "given_Gk", "Ik": "given_Ik", "Ek": "given_Ek"}
