"""An import keeps the delays of a script in ms, and nothing takes them as seconds in silence."""

import dataclasses
import re

import brian2 as b2
import matplotlib.pyplot as plt
import numpy as np
import pytest

import genconn as gc
import genconn.brian as gb
from genconn.cli import main

SCRIPT = """
{clock}
create neutral /library
disable /library
create compartment /library/c
setfield /library/c Rm {Rm} Cm {Cm} Ra 1 Em {Em}
create spikegen /library/c/spike
addmsg /library/c /library/c/spike INPUT Vm
create synchan /library/c/syn
setfield /library/c/syn Ek {Ek} tau1 {tau} tau2 {tau} gmax 1e-9
addmsg /library/c/syn /library/c CHANNEL Gk Ek
addmsg /library/c /library/c/syn VOLTAGE Vm
createmap /library/c /net 4 1 -delta 1 1
planarconnect /net/c[]/spike /net/c[]/syn -relative -sourcemask box -9 -9 9 9 \\
    -destmask box 0.5 -1 2.5 1
planardelay /net/c[]/spike -fixed {delay}
reset
step 2
"""
MS = {"clock": "setclock 0 0.05", "Rm": 1e5, "Cm": 1e-4, "Em": -70, "Ek": -10, "tau": 3, "delay": 2}
SI = {
    "clock": "setclock 0 5e-5",
    "Rm": 1e8,
    "Cm": 1e-10,
    "Em": -0.07,
    "Ek": 0,
    "tau": 3e-3,
    "delay": 2e-3,
}
IN_MS = "appears to count in ms"


def write(folder, numbers=MS, **changes):
    (folder / "s.g").write_text(SCRIPT.format(**numbers | changes))
    return folder / "s.g"


def delays(network):
    return np.concatenate([p.connections.delay for p in network.projections]).tolist()


def groups():
    return {"/net/c[]": b2.NeuronGroup(4, "v : 1", threshold="v > 1")}


def load_into_brian(network):
    return gb.load_network(network, groups(), on_pre="v += w")[0].delay_[:]


@pytest.fixture
def network(tmp_path):
    return gc.import_script(write(tmp_path), time_unit="ms")


@pytest.mark.parametrize("changes", [{}, {"clock": ""}, {"Em": -0.07, "Ek": 0}])
def test_the_import_warns_with_a_line_that_converts(changes, tmp_path):
    with pytest.warns(gc.ScriptWarning, match=IN_MS) as caught:
        network = gc.import_script(write(tmp_path, **changes))
    assert delays(network) == [2] * 5
    assert re.search(r"syn +5 +1 +2\nThe delays are stored in ms", repr(network))
    names = {"network": network}
    exec(re.search("write (.*) in Python", str(caught[0].message))[1], names)
    assert load_into_brian(names["network"]) == pytest.approx([2e-3] * 5)
    assert delays(names["network"].in_seconds()) == delays(names["network"])
    assert delays(network) == [2] * 5


@pytest.mark.parametrize(
    "changes",
    [{}, {"clock": ""}, {"clock": "", "tau": 0.2, "Rm": 2e9}, {"Em": -70, "Ek": -80}, {"delay": 2}],
)
def test_a_script_in_seconds_is_left_alone(changes, tmp_path):
    network = gc.import_script(write(tmp_path, SI, **changes))
    assert not network.notes["warnings"]
    assert delays(network.in_seconds()) == delays(network)


def test_the_user_can_overrule_the_inference(tmp_path):
    assert load_into_brian(gc.import_script(write(tmp_path), time_unit="s")).tolist() == [2] * 5


def test_delays_that_the_user_has_converted_are_not_converted_again(network):
    c = network.projections[0].connections
    c.delay *= 1e-3
    assert load_into_brian(network.in_seconds()) == pytest.approx([2e-3] * 5)
    gc.planardelay(c, fixed=0.25)
    assert delays(network.in_seconds()) == [0.25] * 5


def test_delays_that_the_user_has_only_changed_are_still_in_ms(network):
    network.projections[0].connections.delay /= 4
    assert delays(network.in_seconds()) == pytest.approx([5e-4] * 5)


@pytest.mark.parametrize(
    "use",
    [
        load_into_brian,
        lambda n: gc.adapters.load_network("brian2", n, groups(), weight_scale=1, on_pre="v += w"),
        lambda n: gc.adapters.Conversion(1).check(n.projections[0].connections[:2], (4, 4)),
        gc.to_frame,
    ],
)
def test_what_takes_seconds_warns(use, network):
    with pytest.warns(gc.DelayWarning, match=IN_MS + r".*network\.in_seconds\(\)") as caught:
        use(network)
    assert sum(issubclass(each.category, gc.DelayWarning) for each in caught) == 1
    use(network.in_seconds())


@pytest.mark.parametrize("name", ["n.npz", "n.csv"])
def test_a_file_keeps_the_numbers_and_their_unit(name, network, tmp_path):
    gc.save(network, tmp_path / name)
    again = gc.load(tmp_path / name)
    assert delays(again) == [2] * 5
    assert delays(again.in_seconds()) == pytest.approx([2e-3] * 5)
    gc.save(again.in_seconds(), tmp_path / name)
    assert load_into_brian(gc.load(tmp_path / name)) == pytest.approx([2e-3] * 5)


def test_a_table_names_the_unit_and_sonata_warns(network, tmp_path):
    gc.save(network, tmp_path / "n.csv")
    assert (tmp_path / "n.csv").read_text().startswith("source,destination,weight,delay,delay=ms\n")
    assert load_into_brian(gc.load(tmp_path / "n.csv", delay_unit=1e-3)) == pytest.approx(
        [2e-3] * 5
    )
    with pytest.warns(gc.DelayWarning, match="save: .*" + IN_MS):
        gc.save(network, tmp_path / "circuit")


def test_a_network_of_very_many_projections(tmp_path):
    loop = """
    int k
    for (k = 0; k < 1100; k = k + 1)
        create spikegen /s{k}
        addmsg /s{k} /net/c/syn SPIKE
    end
    reset"""
    script = write(tmp_path)
    script.write_text(script.read_text().replace("reset", loop))
    with pytest.warns(gc.ScriptWarning):
        gc.save(gc.import_script(script), tmp_path / "n.npz")
    assert max(delays(gc.load(tmp_path / "n.npz").in_seconds())) == pytest.approx(2e-3)


def test_the_network_of_a_model_and_of_a_saved_model(tmp_path):
    model = gc.import_model(write(tmp_path))
    with pytest.warns(gc.DelayWarning, match=IN_MS):
        load_into_brian(model.network)
    unmarked = gc.import_script(write(tmp_path), time_unit="s")  # as an earlier release saved it
    for saved in (model, dataclasses.replace(model, network=unmarked)):
        gc.save(saved, tmp_path / "m.npz")
        converted = gc.load_model(tmp_path / "m.npz").network.in_seconds()
        assert delays(converted) == pytest.approx([2e-3] * 5)


def test_the_picture_is_in_ms_before_and_after_the_conversion(network):
    by_hand = network.projections[0].connections.copy()
    by_hand.delay *= 1e-3
    for subject, count in ((network, 3), (network.in_seconds(), 3), (by_hand, 2)):
        lines = gc.plot.delay(subject).lines
        assert len(lines) == count
        assert np.concatenate([line.get_ydata() for line in lines]) == pytest.approx(2)
    plt.close("all")


def test_a_diff_names_the_unit(network):
    assert f"in the first, the delays come from a script that {IN_MS}" in repr(
        gc.compare.compare_networks(network, network.in_seconds())
    )


def test_simulators_are_compared_as_for_the_same_script_in_si(network, tmp_path):
    with pytest.warns(gc.DelayWarning, match="converted to seconds"):
        report = gc.compare.compare_simulators(network, "brian2", duration=0.02)
    (c,) = (p.connections for p in report.wiring["brian2"].networks[1].projections)
    assert c.delay == pytest.approx([2e-3] * 5)
    assert c.weight == pytest.approx([1] * 5)  # a channel that reverses at -10 mV excites


@pytest.mark.filterwarnings("always::genconn.GenconnWarning")
def test_the_command_line(tmp_path, capsys):
    words = ["import", str(write(tmp_path)), "-o", str(tmp_path / "n.csv")]
    assert main(words) == 0
    assert "network = network.in_seconds()" in capsys.readouterr().err
    assert main([*words, "--time-unit", "s"]) == 0
    assert IN_MS not in capsys.readouterr().err
    assert "delay=s\n" in (tmp_path / "n.csv").read_text()
