"""Ranks that each read a share of a saved model give what one process gives for the whole."""

import json
import os
import pickle
import re
import subprocess
import sys
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given, settings
from hypothesis import strategies as st
from in_neuron import MPI, mpirun, needs_mpi
from networks import CELLS, FEATURES, RUNS, imported, scripts

import genconn as gc
from genconn.equations import geometry
from genconn.io import shares
from genconn.io.shares import decomposition
from genconn.model.share import STAND_IN, Share
from genconn.object_types.registry import GENERATORS

pytest.importorskip("neuron")
from genconn_neuron import inputs, libraries
from genconn_neuron.local_model import LocalModel
from genconn_neuron.runtime.inputs import Listeners, SpikeList


def translated_together(own_shares):
    """Translate shares in threads, which stand in for ranks. Only one of them works at a time."""
    turn = threading.Lock()
    barrier, parts = threading.Barrier(len(own_shares)), [None] * len(own_shares)
    changed = frozenset().union(*(share.model.changed_fields for share in own_shares))

    def translate(rank, share):
        def gather(part):
            parts[rank] = pickle.dumps(part)
            turn.release()
            try:
                barrier.wait()
                gathered = parts.copy()
                barrier.wait()
            finally:
                turn.acquire()
            return list(map(pickle.loads, gathered))

        if context := share.model.context:
            model = replace(share.model, context=context._replace(changed_fields=changed))
            share = replace(share, model=model)
        try:
            with turn:
                return LocalModel(share, False).translate(gather, False)
        except Exception:
            barrier.abort()
            raise

    with mock.patch.object(libraries, "is_free", bool), ThreadPoolExecutor(len(parts)) as pool:
        futures = [pool.submit(translate, *each) for each in enumerate(own_shares)]
    for error in filter(None, (future.exception() for future in futures)):
        if not isinstance(error, threading.BrokenBarrierError):
            raise error
    return [future.result() for future in futures]


def by_number(translated, firing):
    """Return all that a plan does to each compartment or device, and its mechanisms in order.

    Names are left out, since a group takes them from its first cell. A channel's own random events
    count only if they are among ``firing``: a group connects those of the rate 0 too.
    """
    plan, built, others = translated.plan, defaultdict(list), defaultdict(list)
    files = (re.fullmatch(r"(\d\w*?_)?(.*)\.mod", name) for name in translated.texts)
    precedence = {file[2]: file[1] for file in files}
    mechanism_of = {}

    def at(values, index):
        return [repr(own.numbers[index]) for own in values.values()]

    def add(number, mechanism, label, values):
        mechanism_of[number, label] = precedence.get(mechanism, mechanism), values
        built[number].append(mechanism_of[number, label])

    for each in plan.populations:
        for (cell, k), number in np.ndenumerate(each.numbers):
            parent = each.numbers[cell, each.parents[k]] if each.parents[k] >= 0 else None
            sizes = each.lengths.numbers[cell, k], each.diameters.numbers[cell, k]
            others[number].append((parent, *sizes, each.are_symmetric[k], number in plan.copied))
        for insertion in each.insertions:
            # These add nothing where their value is 0, and are there if any like cell needs them.
            needed = insertion.values.get("amp" if insertion.label == "inject" else "has_inject")
            for index, number in np.ndenumerate(each.numbers[:, insertion.positions]):
                if needed is None or needed.numbers[index]:
                    add(number, insertion.mechanism, insertion.label, at(insertion.values, index))
    for mechanism, label, numbers, values, _ in plan.couplings:
        for k, number in enumerate(numbers):
            add(number, mechanism, label, at(values, k))
    for label, numbers, gids, receives_pulses in plan.spike_sources:
        for number, gid in zip(numbers, gids.tolist(), strict=True):
            others[number].append((mechanism_of[number, label], gid, receives_pulses))
    for gids, label, numbers, weights, delays, *traits, rule in plan.synapses:
        for k, number in enumerate(numbers):
            if gids[k] < 2**32 or gids[k] in firing:
                values = at({"w": weights, "delay": delays} | (rule.values if rule else {}), k)
                others[number].append((int(gids[k]), mechanism_of[number, label], values, traits))
    for _, senders, (label, _), numbers in plan.links:
        for number, sender in zip(numbers, senders.tolist(), strict=True):
            others[number].append((sender, mechanism_of[number, label]))
    for (label, _), numbers, steps, values in plan.changes:
        for k, number in enumerate(numbers):
            target = mechanism_of.get((number, label))
            others[number].append((target, int(steps[k]), repr(values.numbers[k])))
    # NEURON runs the mechanisms by their files, and those of one file as they were made.
    return {
        int(k): (sorted(own, key=lambda entry: str(entry[0])), sorted(map(repr, others[k])))
        for k, own in built.items()
    }


def drawn(model, translations):
    random = [each for own in translations for each in own.random_inputs]
    return inputs.input_spikes(model, random, SpikeList()).between(0, 300).tolist()


def assert_shares_translate_alike(file, ranks):
    model = gc.load(file)
    with mock.patch.object(decomposition, "_MOST_IMBALANCE", np.inf):
        read = [shares.read_share(file, rank, ranks) for rank in range(ranks)]
    if any(STAND_IN in share.roles[share.model.elements(*GENERATORS)] for share in read):
        return  # rank 0 takes such a model whole
    try:
        (whole,) = translated_together([Share.of_whole(model)])
    except gc.GenconnError:
        with pytest.raises(gc.GenconnError):
            translated_together(read)
        return
    parts, spikes = translated_together(read), drawn(model, [whole])
    expected, reported = by_number(whole, spikes[0]), []
    for part in parts:
        assert part.texts == parts[0].texts and part.plan.is_trapezoid == whole.plan.is_trapezoid
        found = by_number(part, spikes[0])
        assert found == {number: expected[number] for number in found}
        reported += found.keys() - set(part.unreported.tolist())
    assert len(reported) == len(set(reported))
    cells = (each.numbers for each in whole.plan.populations if not each.is_device)
    sources = (each.numbers for each in whole.plan.spike_sources)
    assert {k for numbers in (*cells, *sources) for k in numbers.flat} <= set(reported)
    assert drawn(model, parts) == spikes
    assert {text for x in parts for text, _ in x.departures} == dict(whole.departures).keys()
    listed = {tuple(spike) for part in parts for spike in part.timetables.T}
    assert listed == {tuple(spike) for spike in whole.timetables.T}


@settings(max_examples=25)
@given(scripts(), st.integers(2, 4))
def test_shares_of_random_networks_have_the_whole_models_plan(tmp_path_factory, text, ranks):
    folder = tmp_path_factory.mktemp("network")
    (folder / "network.g").write_text(text)
    gc.save(imported(folder / "network.g"), folder / "model.npz")
    assert_shares_translate_alike(folder / "model.npz", ranks)


@given(st.lists(st.sets(st.integers(0, 9)), min_size=1), st.lists(st.integers(0, 10)))
def test_each_rank_gets_the_input_spikes_that_it_listens_to(of_ranks, sources):
    spikes = np.array([sources, range(len(sources))], np.int64)
    divided = Listeners([np.array(list(own), np.int64) for own in of_ranks]).divide(spikes)
    expected = [[[k, step] for step, k in enumerate(sources) if k in own] for own in of_ranks]
    assert [own.T.tolist() for own in divided] == expected


def test_each_cell_has_its_own_unit_of_length():
    """The first cell's Cm suits sizes in metres, the second's in um, and the third's neither."""
    sizes = np.zeros((3, 2, 8))
    sizes[..., :2] = np.array([1e-5, 10, 1e-5])[:, None, None]
    capacities = np.pi * 1e-12 * np.array([[1, 2], [1, 2], [20, 30]])
    together = geometry.cylinders(sizes, capacities)
    assert together.unit.tolist() == [1, 1e-6, 0]
    for k in range(3):
        alone = geometry.cylinders(sizes[k], capacities[k])
        np.testing.assert_equal(list(alone), [column[k] for column in together])


@pytest.mark.parametrize("name", ["runs/solvers", "runs/synapses", "runs/events", "node_runs/ring"])
def test_shares_of_recorded_scripts_have_the_whole_models_plan(name, tmp_path):
    gc.save(imported(DATA / f"{name}.g"), tmp_path / "model.npz")
    assert_shares_translate_alike(tmp_path / "model.npz", 5)


def test_a_symmetric_cell_is_not_built_like_an_asymmetric_one_of_its_shape():
    model = imported(RUNS / "solvers.g")
    (translated,) = translated_together([Share.of_whole(model)])
    for each in (each for each in translated.plan.populations if not each.is_device):
        kinds = np.array(model.kinds)[each.numbers]
        assert ((kinds == "symcompartment") == each.are_symmetric).all()


def soma(k):
    return f"/net/cell[{k}]/soma"


# A pair with a gap junction, every kind of input, an electrode, and changes.
NETWORK = "\n".join(
    [
        CELLS,
        "createmap /library/cell /net 8 1 -delta 1e-4 1e-4",
        "setfield /net/cell[]/soma/ampa frequency 200",
        "planarconnect /net/cell[]/soma/spike /net/cell[]/soma/ampa,/net/cell[]/soma/gaba \\",
        "    -sourcemask box -1 -1 1 1 -destmask box -1 -1 1 1 -probability 0.6",
        "planarweight /net/cell[]/soma/spike -fixed 0.4 -uniform 0.5",
        "planardelay /net/cell[]/soma/spike -fixed 1e-3",
        "create randomspike /noise\nsetfield /noise rate 300",
        f"addmsg /noise {soma(0)}/gaba SPIKE\naddmsg /noise {soma(7)}/gaba SPIKE",
        "create timetable /times\nsetfield /times method 1 meth_desc1 4e-3 maxtime 1 act_val 1",
        "call /times TABFILL\ncreate spikegen /played\nsetfield /played thresh 0.5",
        "addmsg /times /played INPUT activation",
        f"addmsg /played {soma(1)}/ampa SPIKE\naddmsg /played {soma(6)}/ampa SPIKE",
        FEATURES["gap"].format(a=soma(2), b=soma(5)),
        FEATURES["pulse"].format(a=soma(0), b=soma(7), k=2),
        "setfield /pulse2 delay1 5e-3 width1 0.01 delay2 1",
        FEATURES["electrode"].format(a=soma(1), b=soma(6), k=""),
        "reset\nstep 500",
        f"setfield {soma(7)} inject 4e-10\nsetfield {soma(6)}/gaba frequency 500",
        f"setfield {soma(4)}/ampa gmax 2e-8\ncall {soma(4)}/ampa RECALC",
        "step 700\n",
    ]
)
RECORDED = "/net/cell[7]/soma,/net/cell[]/soma", "/pulse2:output", "/lfp:field", f"{soma(6)}:Im"


def saved(text, folder):
    (folder / "network.g").write_text(text)
    gc.save(imported(folder / "network.g"), folder / "model.npz")
    return folder


def job(folders, *words, status=0):
    """Run Python with a rank in each folder."""
    start = mpirun(1)[:-2]
    for folder in folders:
        start += ["-n", "1", "--wdir", str(folder), sys.executable, *words, ":"]
    command = start[:-1] if len(folders) > 1 else [sys.executable, *words]
    done = subprocess.run(
        command, cwd=folders[0], capture_output=True, text=True, env=os.environ | MPI, timeout=200
    )
    assert done.returncode == status, done.stderr
    return done


def run(folders, *words, status=0):
    start = "-m", "genconn", "run", "model.npz", "--simulator", "neuron"
    return job(folders, *start, *words, status=status)


def results(folders):
    """Return what a run says, and the text of its spikes and its traces."""
    recording = (word for column in RECORDED for word in ("--record", column))
    done = run(folders, "-o", "spikes.csv", "--traces", "traces.csv", *recording)
    return done, [(folders[0] / name).read_text() for name in ("spikes.csv", "traces.csv")]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = saved(NETWORK, tmp_path_factory.mktemp("network"))
    return folder, results([folder])[1]


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize("ranks", [2, 3])
def test_shares_give_the_results_of_one_process(network, ranks):
    folder, expected = network
    assert all(f"\n{path}," in expected[0] for path in (f"{soma(7)}/spike", "/noise", "/played"))
    done, found = results([folder] * ranks)
    assert done.stdout.count("8 cells") == 1 and "each rank reads its share" in done.stdout
    assert found == expected


@needs_mpi
@pytest.mark.slow
def test_a_summary_of_shares_is_that_of_one_process(network):
    words = "--record", f"{soma(7)}/ampa:Gk", "--record", soma(7)
    one, two = (run([network[0]] * ranks, *words).stdout for ranks in (1, 2))
    assert "Spikes by" not in one and "Action potentials" in one
    assert one.partition("\n\n")[2] == two.partition("\n\n")[2]


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize("cause", ["cannot read", "finds another model"])
def test_rank_0_deals_a_model_out_if_only_it_has_the_file(network, tmp_path, cause):
    if "another" in cause:
        saved(NETWORK.replace("rate 300", "rate 301"), tmp_path)
    done, found = results([network[0], tmp_path])
    assert done.stderr.count(f"rank 0 reads the whole model, because rank 1 {cause}") == 1
    assert found == network[1]


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:-200], "it is truncated"),
        (lambda data: b"x" * 1000, "not an .npz file"),
        (lambda data: data.replace(b"/net/cell[7]", b"/net/cell[9]"), "Bad CRC"),
    ],
)
def test_a_damaged_file_ends_all_ranks_with_one_error(network, tmp_path, damage, cause):
    (tmp_path / "model.npz").write_bytes(damage((network[0] / "model.npz").read_bytes()))
    said = run([tmp_path] * 3, status=2).stderr
    assert said.count("error:") == 1 and "cannot read model.npz" in said and cause in said


PROGRAM = """
import json, sys, warnings
import genconn as gc, genconn_neuron
said = []
warnings.showwarning = lambda message, *more: said.append(str(message))
try:
    simulation = genconn_neuron.build("model.npz" if genconn_neuron.is_first() else None)
    for column in json.loads(sys.argv[1]):
        try:
            simulation.record(*column)
        except gc.GenconnError as error:
            said.append(str(error))
    simulation.run()
    said.append({path: times.tolist() for path, times in simulation.spikes.items()})
except gc.GenconnError as error:
    said.append(str(error))
with open(f"said{genconn_neuron.runtime.ranks.rank()}.json", "w") as file:
    json.dump(said, file)
"""


def said_by(ranks, folder, *columns):
    """Return each rank's warnings and errors, and then its spikes if the run has ended well."""
    job([folder] * ranks, "-c", PROGRAM, json.dumps(columns))
    return [json.loads((folder / f"said{rank}.json").read_text()) for rank in range(ranks)]


def small(folder, *lines):
    start = "createmap /library/cell /net 2 1", "setfield /net/cell[]/soma inject 4e-10"
    return saved("\n".join([CELLS, *start, *lines, "reset", "step 300", ""]), folder)


@needs_mpi
@pytest.mark.slow
def test_idle_ranks_trials_and_wrong_paths_change_nothing(tmp_path):
    clock = "setclock 1 1e-4\nuseclock /net/cell[]/soma/K 1"  # which gives a warning
    synapse = FEATURES["synapse"].format(a=soma(0), b=soma(1), k=0)
    trial = f"volumedelay {soma(0)}/spike -fixed 1e-3\nreset\nstep 100"
    columns = ["/nothing"], [soma(1), "Ca"], [f"{soma(1)}/K", "Im"], ["/none", "field"], [soma(1)]
    (one,) = said_by(1, small(tmp_path, clock, synapse, trial), *columns)
    assert len(one) == 6 and all(one[-1].values())
    first, *others = said_by(4, tmp_path, *columns)
    assert first[:4] == one[:4] and first[5] == one[5] and "slower clock" in first[4]
    assert all(len(said) == 5 and said[-1] == {} for said in others)


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize(
    ("feature", "cause"), [("gap", "messages join 2 cells"), ("driven", "a cell sets the rate")]
)
def test_cells_that_cannot_be_parted_go_through_rank_0_with_a_warning(tmp_path, feature, cause):
    text = FEATURES[feature].format(a=soma(0), b=soma(1), k=0).replace("RATE Vm", "RATE Rm")
    text += "\nvolumedelay /driven0 -fixed 1e-3"
    (expected,) = said_by(1, small(tmp_path, text))
    (warning, *said), others = said_by(2, tmp_path)
    assert "rank 0 reads the whole model" in warning and cause in warning
    assert said == expected and others == [{}]


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"setfield {soma(1)}/ampa tau2 0", "tau2"),  # before the ranks agree on their mechanisms
        (f"addmsg {soma(0)}/spike {soma(1)}/ampa SPIKE", "--lengthen-delays"),  # and after that
    ],
)
def test_what_one_rank_refuses_ends_all(tmp_path, line, cause):
    assert all(cause in said[-1] for said in said_by(3, small(tmp_path, line)))
