"""The search for graded synapses in a few compartments, against searching all of them."""

from types import SimpleNamespace

from hypothesis import given, settings
from hypothesis import strategies as st

from genconn.elements import couplings
from genconn.elements.element import Element
from genconn.elements.tree import ElementTree
from genconn.scripting.limits import Limits

PLACES = st.integers(0, 11)
MESSAGES = st.tuples(PLACES, PLACES, st.sampled_from(["AXIAL", "CHANNEL", "INJECT", "VOLTAGE"]))


@settings(max_examples=200)
@given(st.lists(PLACES, min_size=12, max_size=12), st.lists(MESSAGES, min_size=4, max_size=16))
def test_no_coupling_is_missed(parents, messages):
    tree = ElementTree(SimpleNamespace(limits=Limits()), str)
    tree.follows_dynamics, elements = True, []
    for k, parent in enumerate(parents):
        element = Element(tree.kinds["tabchannel" if k % 2 else "compartment"], f"e{k}")
        tree.attach(elements[parent] if parent < k else tree.root, element)
        elements.append(element)
    for source, target, type in messages:
        tree.link(elements[source], elements[target], type, ("Vm",))
    compartments = [each for each in tree.root.subtree() if each.is_compartment]
    everywhere = [c[:3] for each in compartments for c in couplings._through_channels(tree, each)]
    assert [c[:3] for c in couplings.find(tree) if c.kind == "graded synapse"] == everywhere
