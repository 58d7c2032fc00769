"""Messages in columns, against plain lists of them."""

import math
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
from genconn import _memory
from genconn.elements import mailboxes, message_store, synapses
from genconn.elements.element import Element
from genconn.elements.reading import source_of
from genconn.elements.slots import constant_of, is_constant
from genconn.elements.tree import ElementTree
from genconn.scripting.limits import Limits
from genconn.sli.commands.elements.messages import messages_of

SLOTS = [
    (),
    ("Vm",),
    ("0.1",),
    ("-0",),
    ("Vm", "1e-3"),
    ("2", "-.3"),
    ("Vm", "*7"),
    ("1e999", "3x"),
    ("1e60", "Vm", "5"),
]


def new_tree():
    return ElementTree(SimpleNamespace(limits=Limits()), str)


def meaning(slots):
    """Numbers may be spelled otherwise. Their bits, with the sign of a zero, must stay."""
    return [constant_of(slot).hex() if is_constant(slot) else slot for slot in slots]


class PlainTree:
    """Does all to a tree that it does to one list of the messages and synapses."""

    def __init__(self):
        self.tree, self.listed, self.count = new_tree(), [], 0
        self.elements = [self.tree.root]

    def pick(self, number):
        return self.elements[number % len(self.elements)]

    def adopt(self, parent, element):
        self.count += 1
        element.name = f"e{self.count}"
        self.tree.attach(parent, element)
        self.elements += element.subtree()

    def create(self, a, b, slots):
        self.adopt(self.pick(a), Element(self.tree.kinds["synchan" if b % 2 else "diffamp"], ""))

    def link(self, a, b, slots):
        self.tree.link(self.pick(a), self.pick(b), f"T{a % 2}", slots)
        self.listed.append((self.pick(a), self.pick(b), f"T{a % 2}", meaning(slots)))

    def link_many(self, a, b, slots):
        rng, store = np.random.default_rng(a), self.tree.messages
        i, j = rng.integers(len(self.elements), size=(2, 10 * (b % 20)))
        form, numbers = store.form_and_numbers(self.elements[-1], "MANY", slots)
        store.add_many(self.elements, self.elements, i, j, form, numbers)
        pairs = zip(i, j, strict=True)
        self.listed += [(self.pick(s), self.pick(t), "MANY", meaning(slots)) for s, t in pairs]

    def synapse(self, a, b, slots):
        if self.pick(b).has_synapses:
            self.tree.synapses.add(self.pick(a), self.pick(b))
            self.listed.append((self.pick(a), self.pick(b), "SPIKE", len(self.tree.synapses) - 1))

    def unlink(self, a, b, slots):
        own = [k for k, m in enumerate(self.listed) if m[1] is self.pick(a) and m[2] != "SPIKE"]
        if own:
            self.tree.unlink(self.pick(a).incoming[b % len(own)])
            del self.listed[own[b % len(own)]]

    def delete(self, a, b, slots):
        if (top := self.pick(a)) is not self.tree.root:
            gone = set(top.subtree())
            self.tree.delete(top)
            self.elements = [each for each in self.elements if each not in gone]
            self.listed = [m for m in self.listed if gone.isdisjoint(m[:2])]

    def copy(self, a, b, slots):
        if (top := self.pick(a)) is self.tree.root or len(self.elements) > 40:
            return
        old = list(top.subtree())
        inside = [m for e in old for m in self.listed if m[0] is e and m[1] in old]
        for members in self.tree.original(top).copies(1 + b % 3):
            new = dict(zip(old, members, strict=True))
            self.listed += [(new[s], new[t], *rest) for s, t, *rest in inside if rest[0] != "SPIKE"]
            self.adopt(self.tree.root, members[0])

    def entries(self, element, incoming):
        synapses = self.tree.synapses
        entries = messages_of(element, incoming)
        return [
            (synapses.ends[synapses.source[m]], synapses.ends[synapses.target[m]], "SPIKE", m)
            if isinstance(m, int)
            else (m.source, m.target, m.type, meaning(m.slots))
            for m in (entries[k] for k in range(len(entries)))
        ]

    def check(self, a=0, b=0, slots=()):
        store = self.tree.messages
        for element in self.elements:
            assert self.entries(element, True) == [m for m in self.listed if m[1] is element]
            assert self.entries(element, False) == [m for m in self.listed if m[0] is element]
            assert store.columns(element).rows.tolist() == [m.row for m in element.incoming]
        plain = [m for m in self.listed if m[2] != "SPIKE"]
        columns = store.columns()
        assert len(store) == len(plain)
        assert [store.ends[n] for n in columns.sources] == [m[0] for m in plain]
        assert [store.ends[n] for n in columns.targets] == [m[1] for m in plain]
        for slot in range(3):
            numbers = store.slot_numbers(columns.rows, slot).tolist()
            wanted = [m[3][slot] if slot < len(m[3]) and m[3][slot] != "Vm" else "" for m in plain]
            assert ["" if math.isnan(n) else n.hex() for n in numbers] == wanted


ACTIONS = ["create", "link"] * 3 + [
    "link_many",
    "synapse",
    "synapse",
    "unlink",
    "delete",
    "copy",
    "check",
]
NUMBERS = st.integers(0, 99)
STEP = st.tuples(st.sampled_from([*ACTIONS, "copy"]), NUMBERS, NUMBERS, st.sampled_from(SLOTS))


@given(st.lists(STEP, min_size=15, max_size=50), st.sampled_from([2, 1000]))
def test_the_store_lists_what_plain_lists_do(steps, many):
    """``many`` is the number from which the methods for long lists take over."""
    plain = PlainTree()
    with (
        mock.patch.multiple(mailboxes, _MOST_MOVED=many, _MOST_CACHED=many, _FEW=many),
        mock.patch.object(message_store, "_FEW", many),
        mock.patch.object(synapses, "_FEW", many),
    ):
        for action, *arguments in steps:
            getattr(plain, action)(*arguments)
        plain.check()


def test_a_distance_takes_the_place_of_the_second_number_in_double_precision():
    tree = new_tree()
    source, target = (Element(tree.kinds[name], name) for name in ("diffamp", "efield"))
    for _ in range(3):
        tree.link(source, target, "CURRENT", ("output", "0.1"))
    store, rows = tree.messages, np.array([1])
    assert store.set_distances(rows, np.array([0.3]))
    assert not store.set_distances(rows, np.array([0.3]))
    expected = [float(np.float32(0.1)), 0.3, float(np.float32(0.1))]
    assert store.slot_numbers(np.arange(3), 1).tolist() == expected
    assert [source_of(message, 1) for message in target.incoming] == expected


def test_a_widget_keeps_the_spelling_of_a_number():
    tree = new_tree()
    source, graph = (Element(tree.kinds[name], name) for name in ("diffamp", "xgraph"))
    tree.link(source, graph, "PLOT", ("output", "01", "2"))
    assert graph.incoming[0].slots == ("output", "01", "2")


def printed(folder, text, capsys, **options):
    (folder / "model.g").write_text(text)
    gc.run_script(folder / "model.g", outputs=folder / "out", **options)
    return capsys.readouterr().out


LISTING = """
str e
int k
foreach e ({el /#[]/#[]})
    for (k = 0; k < {getmsg {e} -in -count}; k = k + 1)
        echo {e} in {getmsg {e} -in -source {k}} {getmsg {e} -in -type {k}}
    end
    for (k = 0; k < {getmsg {e} -out -count}; k = k + 1)
        echo {e} out {getmsg {e} -out -destination {k}}
    end
end
"""


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        ("compartment", "diffamp", "PLUS Vm"),
        ("compartment", "efield", "CURRENT Vm 0.5"),
        ("spikegen", "synchan", "SPIKE"),
    ],
)
def test_a_wildcard_addmsg_adds_what_loops_do(tmp_path, capsys, source, target, message):
    maps = f"""
    createmap {source} /a 12 1 -object
    createmap {target} /b 9 1 -object
    addmsg /a/{source}[3] /b/{target}[2] {message}
    """
    loops = f"""
    str s, t
    foreach t ({{el /b/#[]}} {{el /b/#[2-3]}})
        foreach s ({{el /a/#[]}})
            addmsg {{s}} {{t}} {message}
        end
    end
    """
    at_once = printed(tmp_path, f"{maps}addmsg /a/#[] /b/#[],/b/#[2-3] {message}{LISTING}", capsys)
    assert at_once.count(" in ") == 1 + 12 * 11
    assert at_once == printed(tmp_path, maps + loops + LISTING, capsys)


def test_a_message_is_found_and_deleted_among_many(tmp_path, capsys):
    text = """
    createmap compartment /a 100 1 -object
    create diffamp /sum
    addmsg /a/#[] /sum PLUS Vm
    addmsg /a/#[] /sum MINUS Vm
    deletemsg /sum 0
    delete /a/compartment[5]
    echo {getmsg /sum -in -find /a/compartment[7] MINUS} {getmsg /sum -in -count}
    deletemsg /sum 0 -in -find /a/compartment[7] PLUS
    echo {getmsg /sum -in -find /a/compartment[7] PLUS} {getmsg /sum -in -source 5}
    """
    assert printed(tmp_path, text, capsys).split() == ["104", "197", "-1", "/a/compartment[8]"]


def test_autoindex_takes_the_lowest_index_that_is_free(tmp_path, capsys):
    text = """
    create neutral /q
    create neutral /a
    create neutral /a/q[1]
    copy /q /a -autoindex
    copy /q /a -autoindex
    create neutral /a/q -autoindex
    delete /a/q[1]
    copy /q /a -autoindex
    copy /q /a -autoindex
    echo {el /a/#[]}
    """
    assert printed(tmp_path, text, capsys).split() == [
        "/a/q",
        "/a/q[2]",
        "/a/q[3]",
        "/a/q[1]",
        "/a/q[4]",
    ]


def test_a_prototype_of_addobject_keeps_its_messages_after_deleteall(tmp_path, capsys):
    text = """
    create neutral /pair
    create compartment /pair/a
    create diffamp /pair/b
    addmsg /pair/a /pair/b MINUS Vm
    addobject pair /pair
    deleteall -force
    create compartment /c
    addmsg /c /c INJECT Vm
    create pair /new
    echo {getmsg /new/b -in -source 0} {getmsg /new/b -in -type 0} {getmsg /new/b -in -count}
    """
    assert printed(tmp_path, text, capsys).split() == ["/new/a", "MINUS", "1"]


def test_a_synapse_whose_index_is_no_whole_number_is_an_error(tmp_path, capsys):
    text = """
    create spikegen /s
    create synchan /c
    addmsg /s /c SPIKE
    setfield /c synapse[0.0].weight 5
    echo {getfield /c synapse[0].weight}
    """
    with pytest.warns(gc.GenconnWarning, match="must consist of digits"):
        assert printed(tmp_path, text, capsys) == "1\n"


MAPS = "createmap compartment /a 300 1 -object\ncreatemap diffamp /b 300 1 -object\n"


def test_too_many_messages_are_refused(tmp_path, capsys):
    with pytest.raises(gc.GenconnError, match="more than the limit of 40,000 messages"):
        printed(
            tmp_path, MAPS + "addmsg /a/#[] /b/#[] PLUS Vm", capsys, limits=Limits(elements=1000)
        )


@pytest.mark.parametrize(
    ("command", "what"),
    [
        ("addmsg /a/#[] /b/#[] PLUS Vm", "90,000 messages"),
        ("createmap /a /c 10 10", "30,705 elements"),
        ("copy /a /c -repeat 100", "30,704 elements"),
    ],
)
def test_what_cannot_fit_in_memory_is_refused(tmp_path, capsys, monkeypatch, command, what):
    monkeypatch.setattr(_memory, "memory_bytes", lambda: 4_000_000)
    with pytest.raises(gc.GenconnError, match=f"model.g:3: the script makes {what}, which would"):
        printed(tmp_path, MAPS + command, capsys)
