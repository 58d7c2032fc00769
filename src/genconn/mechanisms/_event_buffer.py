"""The base of the mechanisms that keep their recent events, in the table ``events``."""

from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.reading import View
from ..elements.state import ResetView, Simulator
from ..elements.tables import MOST_ENTRIES, InterpolationTable
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..scripting.scalars import divide
from ..step_program import rings


class EventKeeper(Mechanism):
    """It keeps the events of the last ``tmin``, in the form that `step_program.rings` describes."""

    has_own_tables = True

    def reset(self, view: ResetView) -> None:
        view.set(oldest=0.0, newest=0.0)
        allocate_events(view)

    def writes_tables(self, element: Element) -> bool:
        return True

    def describe(self, described: Described, simulator: Simulator) -> None:
        needed = 2 * _most_events(View(simulator.tree, described.element))
        if "events" not in described.tables or needed > len(described.tables["events"].values):
            raise Untranslated(
                f"a {self.name} that covers more time steps than it did at its reset"
            )


def _most_events(view: View) -> int:
    steps = divide(view["tmin"], view.h)
    return int(min(max(steps, view["size"], 0), MOST_ENTRIES)) + 2 * rings.GROWTH


def allocate_events(view: View) -> None:
    """Give an element an empty table, with space for an event in every step of its ``tmin``."""
    entries = 2 * (_most_events(view) + rings.GROWTH)
    view.element.add_tables({"events": InterpolationTable(entries - 1, 0.0, 1.0)})
