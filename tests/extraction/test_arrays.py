"""Batches of like elements and long lists of messages give what one element at a time gives."""

import contextlib
import copy
import dataclasses
import pickle
import warnings

import numpy as np
import pytest
from oracle import random_networks, random_protocols

import genconn as gc
from genconn import _memory
from genconn.brian import build
from genconn.extraction import batching, incoming, routes, tabulating
from genconn.model import part_table
from genconn.model.input_lists import InputList
from genconn.simulation.exact_run import run_exactly
from genconn.step_program import kernel_builder, merging
from genconn.step_program.program import Stage

NEVER = 10**9


@contextlib.contextmanager
def path_through_extraction(uses_arrays):
    """Use the arrays wherever that is possible, or else treat every element by itself."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", gc.ScriptWarning)
        patch.setattr(batching, "FEWEST", 1 if uses_arrays else NEVER)
        patch.setattr(tabulating, "MOST_SLOTS", 0 if uses_arrays else NEVER)
        if uses_arrays:
            patch.setattr(kernel_builder, "_MOST_IN_A_LONG_LINE", 1)
        else:
            patch.setattr(routes, "_sort", id)
            patch.setattr(incoming, "sort_of_solved", lambda element: element)
        yield said


def script_of(lines, folder):
    script = folder / "random.g"
    script.write_text("\n".join(["include parts.g", *lines, ""]))
    return script


def messages_of(part):
    return [
        (message, [(name, place, None if at is None else at.tolist()) for name, place, at in slots])
        for message, slots in part.inputs
    ]


def contents(model):
    """All that a model holds, with the entries of each table in place of its number."""

    def table(number):
        return model.tables[number].values.tobytes(), model.tables[number].interpolates

    parts = [
        (
            part.kind,
            part.elements.tolist(),
            {name: values.tobytes() for name, values in part.fields.items()},
            {name: list(map(table, numbers)) for name, numbers in part.tables.items()},
            messages_of(part),
        )
        for part in model.parts()
    ]
    names = [each.name for each in (*model.cell_types, *model.inputs)]
    changes = {name: [c.tobytes() for c in own] for name, own in model.protocol.changes.items()}
    synapses = [column.tobytes() for column in model.synapses]
    return model.paths, names, parts, changes, synapses, model.geometry.tobytes(), model.describe()


def imported(script, uses_arrays):
    with path_through_extraction(uses_arrays) as said:
        try:
            found = contents(gc.import_model(script, [random_protocols.DATA]))
        except gc.GenconnError as error:  # a few scripts are refused, and must be so alike
            found = str(error)
    return found, [str(each.message) for each in said if each.category is gc.ScriptWarning]


def run(script, uses_arrays):
    with path_through_extraction(uses_arrays):
        outcome, result = random_protocols.by_genconn(script)
    return outcome, contents(result.model)


@pytest.mark.parametrize("seed", range(25))
def test_an_imported_network_is_the_same_model_either_way(seed, tmp_path):
    lines = random_networks.case(seed)
    script = script_of(lines[: lines.index("step 30") + 1], tmp_path)
    assert imported(script, uses_arrays=True) == imported(script, uses_arrays=False)


@pytest.mark.parametrize("seed", range(25))
def test_an_imported_cell_is_the_same_model_either_way(seed, tmp_path):
    lines = random_protocols.Writer(seed).case()
    script = script_of([*lines[: lines.index("reset")], "reset", "step"], tmp_path)
    assert imported(script, uses_arrays=True) == imported(script, uses_arrays=False)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 30))]
)
def test_a_network_runs_to_the_same_bits_either_way(seed, tmp_path):
    script = script_of(random_networks.case(seed), tmp_path)
    outcome, model = run(script, uses_arrays=True)
    assert outcome["file.out"].count("\n") == 50
    assert (outcome, model) == run(script, uses_arrays=False)


ELECTRODES = """
setclock 0 1e-4
setclock 1 3e-4
create neutral /library
disable /library
create compartment /library/cell
setfield /library/cell Rm 1e8 Cm 1e-10 inject 1e-10
createmap /library/cell /net 90 1 -delta 1e-5 0
create efield /library/probe
setfield /library/probe scale 0.5
createmap /library/probe /array 70 1 -delta 3e-6 0 -origin 0 1e-5
useclock /array/probe[] 1
int k
for (k = 0; k < 90; k = k + 1)
    setfield /net/cell[{k}] inject {k}e-11
end
addmsg /net/cell[] /array/probe[] CURRENT Vm 0
reset
step 7
"""


def test_each_electrode_adds_its_currents_in_the_order_of_its_messages(tmp_path):
    """There are more electrodes than one block holds, and one has a message of its own."""
    script = tmp_path / "electrodes.g"
    moved = "deletemsg /array/probe[3] 0 -in; addmsg /net/cell /array/probe[3] CURRENT Vm 0"
    script.write_text(ELECTRODES.replace("reset", f"{moved}\nreset"))
    result = gc.run_script(script, record=["/net/cell[]:Vm", "/array/probe[]:field"])
    cells = [f"/net/cell[{k}]" if k else "/net/cell" for k in range(90)]
    position = {path: result.model.geometry[result.model.find(path)[0], -3] for path in cells}
    for k in range(70):
        x = np.float32(k * float(np.float32(3e-6)))
        expected = np.zeros(7)
        for path in [*cells[1:], cells[0]] if k == 3 else cells:
            distance = np.hypot(float(position[path] - x), float(np.float32(1e-5)))
            expected += result.traces[path, "Vm"] / distance
        ticks = 0.5 * expected[[0, 0, 0, 3, 3, 3, 6]]
        field = result.traces[f"/array/probe[{k}]" if k else "/array/probe", "field"]
        np.testing.assert_allclose(field, ticks, rtol=1e-6)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tabulating, "MOST_SLOTS", NEVER)
        plain = gc.run_script(script, record=["/array/probe[]:field"])
    for path in result.model.paths_of("efield"):
        assert plain.traces[path, "field"].tobytes() == result.traces[path, "field"].tobytes()


FAN = """
setclock 0 1e-4
create compartment /source
setfield /source Rm 1e8 Cm 1e-10 inject 1e-10
create compartment /target
setfield /target Rm 1 Cm 1
int k
for (k = 0; k < 100; k = k + 1)
    addmsg /source /target INJECT Vm
    addmsg /source /target CHANNEL {k}e-3 Vm
end
reset
step 10
"""


@pytest.fixture
def fan(tmp_path):
    script = tmp_path / "fan.g"
    script.write_text(FAN)
    return script


def test_a_long_list_reads_like_a_tuple(fan):
    (target,) = (part for part in gc.import_model(fan).parts() if len(part.inputs))
    inputs = target.inputs
    assert isinstance(inputs, InputList)
    assert [each.message for each in inputs] == ["INJECT", "CHANNEL"] * 100
    assert inputs[-1] is inputs[199] and inputs[2:4] == (inputs[2], inputs[3])
    assert target.fields[inputs[7].slots[0].field].tolist() == [float(np.float32(3e-3))]


def test_a_model_with_a_long_list_is_saved_whole(fan, tmp_path):
    model = gc.import_model(fan)
    gc.save(model, tmp_path / "fan.npz")
    assert contents(gc.load(tmp_path / "fan.npz")) == contents(model)


@pytest.mark.slow
@pytest.mark.parametrize("is_saved", [False, True])
def test_brian2_steps_long_lists_and_electrodes_as_the_engine_does(is_saved, tmp_path):
    """A cell reads the electrodes, since a Model leaves out meters that nothing reads."""
    script = tmp_path / "feedback.g"
    feedback = "create compartment /reader; setfield ^ Rm 1 Cm 1\n"
    feedback += "addmsg /array/probe[] /reader INJECT field\n" * 2
    script.write_text(ELECTRODES.replace("reset", f"{feedback}reset"))
    expected = gc.run_script(script, record=["/reader:Vm"]).traces["/reader", "Vm"]
    model = gc.import_model(script)
    if is_saved:
        gc.save(model, tmp_path / "feedback.npz")
        model = gc.load(tmp_path / "feedback.npz")
    simulation = build(model, target="cython")
    simulation.record("/reader", "Vm")
    simulation.run()
    assert np.ptp(expected) > 0
    assert simulation.traces["/reader", "Vm"].tolist() == expected.tolist()


def merged_fields(model, name):
    types = [(cell_type, Stage.CELLS) for cell_type in model.cell_types]
    parts = [each.part for each in merging.merged(types, model.tables)]
    return sorted(np.concatenate([part.fields[name] for part in parts]).tolist())


@pytest.mark.parametrize(
    "duplicate", [lambda model: model, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
@pytest.mark.parametrize("is_in_place", [True, False])
def test_an_edit_of_a_part_reaches_the_merged_parts(fan, duplicate, is_in_place):
    model = gc.run_script(fan).model
    model = dataclasses.replace(model, cell_types=duplicate(model.cell_types))
    fields = model.cell_types[0].parts[0].fields
    if is_in_place:
        fields["Rm"][:] = 5.0
    else:
        fields["Rm"] = np.array([5.0])
    assert merged_fields(model, "Rm") == [1.0, 5.0]


@pytest.mark.parametrize("seed", range(10))
def test_parts_merge_alike_from_their_own_table_and_from_a_new_one(seed, tmp_path):
    lines = random_networks.case(seed)
    script = script_of([*lines[: lines.index("reset")], "reset", "step"], tmp_path)
    with path_through_extraction(uses_arrays=seed % 2):
        model = random_protocols.by_genconn(script)[1].model
    types = [*model.cell_types, *model.inputs]
    copies = [dataclasses.replace(t, parts=tuple(map(copy.copy, t.parts))) for t in types]
    assert part_table.table_of(types)[0] is not part_table.table_of(copies)[0]

    def merged(cell_types):
        found = merging.merged([(each, Stage.CELLS) for each in cell_types], model.tables)
        return [(each.part.elements.tolist(), messages_of(each.part)) for each in found]

    assert merged(types) == merged(copies)


def test_a_model_that_fits_only_as_a_tree_is_refused_before_it_is_extracted(tmp_path, monkeypatch):
    script = tmp_path / "electrodes.g"
    script.write_text(ELECTRODES)
    monkeypatch.setattr(_memory, "resident", lambda: _memory._machine_bytes() - 200_000)
    with pytest.raises(gc.GenconnError, match=r"6,300 messages .* GB more memory"):
        gc.run_script(script)


def test_an_edit_to_a_number_in_a_long_list_takes_effect(tmp_path):
    def voltage(amounts, edited=None):
        lines = [f"addmsg /cell /cell INJECT {amount}" for amount in amounts]
        cell = "setclock 0 1e-4\ncreate compartment /cell\nsetfield /cell Rm 1 Cm 1"
        (script := tmp_path / "m.g").write_text("\n".join([cell, *lines, "reset", "step 3", ""]))
        model = gc.import_model(script)
        if edited is not None:
            next(model.parts("compartment")).fields["slot7"][:] = edited
        return run_exactly(model, 3, [(model.paths.index("/cell"), "Vm")])[1]["/cell"].tolist()

    ones = [1] * 200
    assert voltage(ones, edited=3) == voltage([*ones[:7], 3, *ones[8:]]) != voltage(ones)
