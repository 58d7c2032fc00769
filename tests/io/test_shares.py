"""A rank's share of a saved model equals the same cut of the whole model, made in a plain way."""

import contextlib
import itertools
import json
import tracemalloc
import zipfile
from unittest import mock

import numpy as np
import pytest
from helpers import DATA, ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import CELLS, FEATURES, RUNS, imported, scripts

import genconn as gc
from genconn.io import shares
from genconn.io.shares import archive, decomposition, lazy_json
from genconn.model import activity, field_units, firing, units
from genconn.model.share import COPY, OWN, STAND_IN, outline
from genconn.object_types.registry import FIRING, RANDOM_SOURCES


@contextlib.contextmanager
def in_small_pieces(window=100, block=3):
    """Read small files as if they were large, and deal joined cells out however unevenly."""
    with (
        mock.patch.object(lazy_json, "WINDOW", window),
        mock.patch.object(archive, "BLOCK", block),
        mock.patch.object(decomposition, "_MOST_IMBALANCE", np.inf),
    ):
        yield


def by_path(model):
    """Return all that a model holds of each element, with paths and values in place of indices."""
    found = {}
    for cell_type in (*model.cell_types, *model.inputs):
        for row in range(len(cell_type)):
            cell = frozenset(model.paths[part.elements[row]] for part in cell_type.parts)

            def sender(slot, cell_type=cell_type, row=row):
                return slot.field, model.paths[firing.senders_of(cell_type, slot)[row]]

            for part in cell_type.parts:
                element = part.elements[row]
                tables = {name: model.tables[k[row]] for name, k in part.tables.items()}
                found[model.paths[element]] = {
                    "kind": part.kind,
                    "cell": cell,
                    "fields": {name: repr(values[row]) for name, values in part.fields.items()},
                    "tables": {
                        n: vars(t) | {"values": t.values.tobytes()} for n, t in tables.items()
                    },
                    "messages": [(name, [*map(sender, slots)]) for name, slots in part.inputs],
                    "sizes": None if model.geometry is None else model.geometry[element].tobytes(),
                }
    return found


def synapses_of(model):
    rows = zip(*(column.tolist() for column in model.synapses), strict=True)
    return [(model.paths[source], model.paths[target], *rest) for source, target, *rest in rows]


def changes_of(model):
    """Each change has the path of the element or of the synapse's target that it concerns."""
    found, synapses = [], synapses_of(model)
    for name, changes in model.protocol.changes.items():
        for step, target, value in zip(*(column.tolist() for column in changes), strict=True):
            if name in ("weight", "delay"):
                found.append((synapses[target][1], name, step, repr(value), synapses[target]))
            else:
                found.append((model.paths[target], name, step, repr(value)))
    return found


def currents_of(model):
    return [
        (model.paths[element], electrode.path, each.field, weight, each.is_from_last_step)
        for electrode in model.electrodes
        for each in electrode.currents
        for element, weight in zip(each.elements.tolist(), each.weights.tolist(), strict=True)
    ]


def senders(element):
    return {path for _, slots in element["messages"] for _, path in slots}


def is_rule(element):
    return element["kind"].endswith("_rules")


def dependent_elements(model, whole):
    found = {model.paths[k] for k in model.synapses.targets}
    for part in model.parts():
        if part.mechanism.is_membrane or part.mechanism.takes_spikes or part.mechanism.takes_axons:
            found.update(model.paths[k] for k in part.elements)
    while more := [
        element["cell"]
        for path, element in whole.items()
        if (path in found and not element["cell"] <= found)
        or (path not in found and not is_rule(element) and senders(element) & found)
    ]:
        found.update(*more)
    return found


def plain_cut(model, whole, dependent, own):
    """Return the elements that a rank simulates, and its stand-ins, given its own elements."""
    sources = {source for source, target, *_ in synapses_of(model) if target in own}
    held, waiting = {}, [*own, *sources - dependent]
    waiting += [path for path, e in whole.items() if is_rule(e)]
    while waiting:
        if (path := waiting.pop()) in held:
            continue
        element = whole[path]
        if is_rule(element):
            messages = [message for message in element["messages"] if message[1][0][1] in own]
            if messages or path in own:
                held[path] = element | {"messages": messages}
        else:
            held[path] = element
            waiting += element["cell"] | senders(element)
    stand_ins, waiting = {}, [*sources, *(path for e in held.values() for path in senders(e))]
    while waiting:
        if (path := waiting.pop()) not in held:
            messages = whole[path]["messages"] if whole[path]["kind"] == "axon" else []
            stand_ins[path] = whole[path] | {"messages": messages, "cell": {path}}
            stand_ins[path]["fields"] = whole[path]["fields"] | {"is_stand_in": repr(np.float64(1))}
            waiting += senders(stand_ins[path])
    return held, stand_ins


def assert_shares_are_cuts(file, ranks):
    model = gc.load(file)
    whole, owned = by_path(model), []
    dependent = dependent_elements(model, whole)
    read = [shares.read_share(file, rank, ranks) for rank in range(ranks)]
    for share in read:
        paths = share.model.paths
        assert paths == tuple(model.paths[k] for k in sorted(share.elements))
        own, copies, absent = (
            {paths[k] for k in np.flatnonzero(share.roles == role)}
            for role in (OWN, COPY, STAND_IN)
        )
        held, stand_ins = plain_cut(model, whole, dependent, own)
        assert by_path(share.model) == held | stand_ins
        assert absent == stand_ins.keys() and not copies & dependent
        assert synapses_of(share.model) == [x for x in synapses_of(model) if x[1] in own]
        assert changes_of(share.model) == [x for x in changes_of(model) if x[0] in held]
        assert currents_of(share.model) == [x for x in currents_of(model) if x[0] in own]
        assert share.model.units == model.units
        assert share.model.context.has_nodes == model.nodes.any()
        is_driven = any(part.inputs for part in model.parts(*RANDOM_SOURCES))
        assert share.model.context.has_driven_inputs == is_driven
        unchanging = [vars(m.protocol) | {"changes": None} for m in (share.model, model)]
        np.testing.assert_equal(*unchanging)
        assert share.totals[1:] == (len(model.paths), len(model.synapses.sources))
        owned += own
    assert sorted(owned) == sorted(model.paths)
    changed = {(whole[path]["kind"], name) for path, name, *_ in changes_of(model)}
    changed = {(kind, name) for kind, name in changed if name not in ("weight", "delay")}
    assert model.changed_fields == changed == set().union(*(x.model.changed_fields for x in read))
    assert read[0].model.notes == model.notes
    assert_outline_describes(model, read)


def assert_outline_describes(model, read):
    recorded = np.arange(0, len(model.paths), 2)
    places = [share.places_of(recorded) for share in read]
    reported = [x for s, own in zip(read, places, strict=True) for x in s.reported(own[own >= 0])]
    small, elements = outline(read[0], reported)
    assert elements.tolist() == sorted({*recorded, *model.elements(*FIRING)})
    assert small.paths == tuple(model.paths[k] for k in elements)
    sources = model.paths_of(*FIRING)
    assert small.paths_of(*FIRING) == sources
    assert activity.populations(small, sources) == activity.populations(model, sources)
    for path in (model.paths[k] for k in recorded):
        for field in ("Vm", "Gk", "X"):
            expected = field_units.field_unit(model, path, field)
            assert field_units.field_unit(small, path, field) == expected


@settings(max_examples=30)
@given(scripts(), st.integers(1, 4), st.integers(100, 3000), st.integers(1, 9))
def test_shares_of_random_networks_are_plain_cuts(tmp_path_factory, text, ranks, window, block):
    folder = tmp_path_factory.mktemp("network")
    (folder / "network.g").write_text(text)
    gc.save(imported(folder / "network.g"), folder / "model.npz")
    with in_small_pieces(window, block):
        assert_shares_are_cuts(folder / "model.npz", ranks)


@pytest.mark.parametrize(
    "script", [*sorted(RUNS.glob("*.g")), DATA / "node_runs" / "ring.g"], ids=lambda path: path.stem
)
def test_shares_of_the_recorded_scripts_are_plain_cuts(script, tmp_path):
    gc.save(imported(script), tmp_path / "model.npz")
    with in_small_pieces(window=2000):
        assert_shares_are_cuts(tmp_path / "model.npz", 3)


@pytest.mark.parametrize("name", ["model1.npz", "model2.npz"])
def test_files_of_earlier_releases_have_shares(name):
    assert_shares_are_cuts(DATA / name, 2)


@pytest.fixture(scope="module")
def cortex(tmp_path_factory):
    file = tmp_path_factory.mktemp("cortex") / "model.npz"
    gc.save(imported(ROOT / "examples" / "cortex.g", variables={"side": 6}), file)
    return file


def rewritten(file, new_file, change=lambda described, arrays: None, save=np.savez):
    arrays = dict(np.load(file))
    described = json.loads(arrays["model"].tobytes())
    change(described, arrays)
    save(new_file, **arrays | {"model": np.frombuffer(json.dumps(described).encode(), np.uint8)})
    return new_file


def test_a_compressed_file_has_the_same_shares(cortex, tmp_path):
    assert_shares_are_cuts(rewritten(cortex, tmp_path / "small.npz", save=np.savez_compressed), 2)


def test_cells_are_dealt_out_evenly(cortex):
    read = [shares.read_share(cortex, rank, 4) for rank in range(4)]
    counts = [sum(map(len, share.model.cell_types)) for share in read]
    assert sum(counts) == read[0].totals.cells == 45 and max(counts) - min(counts) <= 1


def test_too_many_joined_cells_are_refused_by_every_rank(tmp_path):
    somas = [f"/net/cell[{k}]/soma" for k in range(4)]
    gaps = [FEATURES["gap"].format(a=a, b=b) for a, b in itertools.pairwise(somas)]
    text = [CELLS, "createmap /library/cell /net 8 1", *gaps, "reset", "step 1", ""]
    (tmp_path / "gaps.g").write_text("\n".join(text))
    gc.save(imported(tmp_path / "gaps.g"), file := tmp_path / "model.npz")
    assert_shares_are_cuts(file, 2)
    for rank in range(3):
        with pytest.raises(shares.JoinedCellsError, match=r"join 4 cells.* 3 ranks; /net/cell"):
            shares.read_share(file, rank, 3)


@pytest.mark.slow
def test_a_share_takes_a_small_part_of_the_whole_models_memory(tmp_path):
    file = tmp_path / "model.npz"
    gc.save(imported(ROOT / "examples" / "cortex.g", variables={"side": 96}), file)

    def peak(read):
        tracemalloc.start()
        try:
            read()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(lambda: shares.read_share(file, 1, 32)) < peak(lambda: gc.load(file)) / 8


def read_by_all(file, ranks=2):
    for rank in range(ranks):
        shares.verify(file, rank, ranks)
    return [shares.read_share(file, rank, ranks) for rank in range(ranks)]


def test_a_changed_byte_is_found_in_every_member(cortex, tmp_path):
    data = cortex.read_bytes()
    with zipfile.ZipFile(cortex) as file:
        ends = [*(entry.header_offset for entry in file.infolist()[1:]), data.index(b"PK\1\2")]
    for end in ends:
        damaged = bytearray(data)
        damaged[end - 1] ^= 1
        (tmp_path / "model.npz").write_bytes(damaged)
        with pytest.raises(gc.GenconnError, match="model.npz: it is truncated or damaged"):
            read_by_all(tmp_path / "model.npz", 3)


def test_foreign_files_are_refused_by_name(cortex, tmp_path):
    (tmp_path / "cut.npz").write_bytes(cortex.read_bytes()[:-100])
    (tmp_path / "empty.npz").touch()
    np.savez(tmp_path / "other.npz", x=[1])
    gc.save(gc.load(cortex).network, tmp_path / "network.npz")
    rewritten(cortex, tmp_path / "later.npz", lambda described, _: described.update(version=99))
    causes = {
        "cut": "truncated",
        "empty": "not an .npz file",
        "other": "not a model saved by genconn",
        "network": "a network, not a whole model",
        "later": "version 99, .*; update genconn",
        "missing": "No such file",
    }
    for name, cause in causes.items():
        with pytest.raises(gc.GenconnError, match=f"cannot read .*{name}.npz: .*{cause}"):
            read_by_all(tmp_path / f"{name}.npz")


def first_number(find, value):
    def change(described, arrays):
        member, start, *_ = find(described)
        arrays[member][start] = value

    return change


def first_part(described):
    return described["cell_types"][0]["parts"][0]


@pytest.mark.parametrize(
    "change",
    [
        first_number(lambda described: described["synapses"][0], 10**6),
        first_number(lambda described: described["synapses"][1], 10**6),
        first_number(lambda described: described["synapses"][1], -1),
        first_number(lambda described: first_part(described)["elements"], 7),
        lambda described, _: described["paths"].pop(),
        lambda described, _: described["paths"].append("/more"),
        lambda described, _: described["tables"].pop(),
        lambda described, _: described["cell_types"].pop(),
        lambda described, _: described["synapses"][2].__setitem__(2, 5),
        lambda described, _: described["geometry"].__setitem__(1, 10**12),
        lambda described, _: first_part(described).update(kind="x; y"),
        lambda described, _: first_part(described)["fields"][0].pop(),
        lambda described, _: first_part(described)["fields"][1].__setitem__(3, 10**12),
        lambda described, _: described.pop("protocol"),
        lambda _, arrays: arrays.pop("model_int32"),
    ],
)
def test_a_description_that_does_not_fit_is_refused(cortex, tmp_path, change):
    with pytest.raises(gc.GenconnError, match="damaged"):
        read_by_all(rewritten(cortex, tmp_path / "model.npz", change))


class Text:
    def __init__(self, text):
        self._bytes = np.frombuffer(text.encode(), np.uint8)

    def __len__(self):
        return len(self._bytes)

    def read(self, first, end):
        return self._bytes[first:end]


strings = st.text('a", \\[]{é', max_size=12)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | strings,
    lambda inner: st.lists(inner) | st.lists(strings) | st.dictionaries(strings, inner),
)


@settings(max_examples=200)
@given(values, st.integers(1, 40), st.sampled_from([None, 0, 3]))
def test_lazy_json_gives_what_json_gives(value, window, indent):
    text = json.dumps([value, value], indent=indent)
    with in_small_pieces(window):
        parsed = lazy_json.parse(Text(text))
        assert lazy_json.loaded(parsed) == [value, value] and len(parsed) == 2
        assert [*map(lazy_json.loaded, lazy_json.take(parsed, [1]))] == [value]
        with pytest.raises(ValueError):
            lazy_json.parse(Text(text[: len(text) // 2]))


@given(st.lists(st.lists(st.sampled_from([0.01, 0.04, 0.05, 0.06, 1.9, 2.0, 2.1, 5.0]))))
def test_a_median_from_pieces_lies_between_the_same_bounds(pieces):
    median, every = units._Median((0.05, 2.0)), [*itertools.chain(*pieces)]
    for piece in pieces:
        median.add(np.array(piece))
    if not every:
        assert median.estimate() is None
    for bound in (0.05, 2.0) if every else ():
        assert np.sign(median.estimate() - bound) == np.sign(np.median(every) - bound)
