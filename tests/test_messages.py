"""Counts agree with their nouns, times have their units, and advice can be followed."""

import re
import tomllib

import numpy as np
import pytest
from helpers import ROOT

import genconn as gc
from genconn import errors
from genconn.compare import compare_networks, compare_spikes
from genconn.model import Spikes, Traces, Units


def test_equal_spikes_are_at_a_distance_of_plain_zero():
    spikes = [0, 0, 0, 1], [0.1, 0.2, 0.4, 0.1]
    shown = repr(compare_spikes(spikes, spikes))
    assert " 0.000" in shown and "-0.000" not in shown


def test_a_count_of_one_is_singular():
    one = gc.Connections([0], [0])
    network = gc.Network({"a": 1}, [gc.Projection("a", "a", one)])
    assert repr(one).startswith("<Connections: 1 synapse from 1 to 1 cell,")
    assert repr(network).startswith("<Network: 1 population, 1 projection, 1 synapse>")
    assert repr(network.population("a")) == "<Population 'a': 1 cell>"
    assert repr(compare_networks(one, one)) == "identical: 1 synapse"
    zero = np.zeros(1, int)
    assert repr(Spikes(["/a"], zero, zero)) == "<Spikes: 1 spike from 1 source>"
    assert repr(Traces(zero, {("/a", "Vm"): zero})) == "<Traces: 1 field with 1 sample>"


@pytest.mark.parametrize(
    ("units", "shown"),
    [
        (Units(), "5 s"),
        (Units(time=1e-3), "5 ms"),
        (Units(time=0.01), "0.05 s"),
        (Units(time=1e-3, is_time_known=False), "5 (in the script's unit)"),
    ],
)
def test_a_time_has_its_unit_only_if_that_is_known(units, shown):
    assert units.format_time(5) == shown


@pytest.mark.parametrize("extra", errors._PACKAGES_OF_EXTRAS)
def test_the_advice_for_a_missing_extra_names_its_packages(extra):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]

    def packages(name):
        for requirement in project["optional-dependencies"][name]:
            if other := re.fullmatch(r"genconn\[(\w+)\]", requirement):
                yield from packages(other[1])
            else:
                yield re.match(r"[\w-]+", requirement)[0]

    with pytest.raises(errors.MissingExtraError) as caught:
        errors.import_extra("no_such_module", extra)
    advised = re.search(r"run pip install (.*), or ", str(caught.value))[1]
    assert set(advised.split()) == set(packages(extra))
    assert f'pip install ".[{extra}]" in a checkout' in str(caught.value)
