"""The verdict names a cause only where the measurements bear it out."""

import numpy as np
import pytest

from genconn.compare.discrepancy import Counted, Discrepancy
from genconn.compare.verdict import (
    Cause,
    Evidence,
    FinerNudges,
    FinerStep,
    Tabulated,
    Translation,
    judge,
)


def cell(shift_ms=0.0, found=5):
    return Discrepancy(Counted.ACTION_POTENTIALS, 5, found, abs(found - 5), shift_ms / 1e3)


def network(found=5000, unpaired=0, lag_ms=0.0):
    return Discrepancy(Counted.NETWORK_SPIKES, 5000, found, unpaired, 0.1, lag_ms / 1e3)


def silent(millivolts):
    return Discrepancy(Counted.ACTION_POTENTIALS, voltage=millivolts / 1e3, swing=0.01)


def finer(error, unsettled=None, **more):
    return FinerStep(64, error, unsettled or cell(), **more)


def verdict(*translation, **evidence):
    cause, sentence = judge(Evidence(Translation(*translation), **evidence))
    assert sentence.endswith(".") and ". " not in sentence and "nan" not in sentence.split()
    return cause, sentence


def test_a_shift_between_unequal_trains_is_only_a_lower_bound():
    assert "with a largest shift of at least 4.2 ms" in verdict(cell(4.2, found=6))[1]
    assert "with the shared ones shifted by up to 0.3 ms" in verdict(cell(0.3, found=6))[1]


def test_a_small_difference_needs_no_cause():
    assert verdict(cell(0.3)) == (
        Cause.NONE,
        "The port fires 5 action potentials, as GENESIS does, shifted by up to 0.3 ms; the "
        "difference is negligible.",
    )
    assert verdict(network(5020, 30, 0.1))[0] is Cause.NONE
    assert "0.05 mV" in verdict(silent(0.05))[1]
    assert verdict(Discrepancy(Counted.ACTION_POTENTIALS))[0] is Cause.NONE


@pytest.mark.parametrize(
    "apart",
    [
        cell(3),
        cell(0.1, found=4),
        cell(0.1)._replace(voltage=0.002, swing=0.01),
        silent(0.5),
        network(5400, 400, 0.1),
        network(5000, 400, 0.1),
        network(5000, 0, 3),
        Discrepancy(Counted.NETWORK_SPIKES, 0, 70, 70, 0, 0.02),
    ],
)
def test_nothing_is_blamed_without_evidence(apart):
    assert verdict(apart)[0] is Cause.UNKNOWN
    assert verdict(apart, nudged=[Discrepancy(apart.counted)])[0] is Cause.UNKNOWN


def test_chaos_explains_only_as_much_as_a_nudge_changes():
    nudged = [network(5030, 900, 5), network(4920, 1000, 6)]
    cause, sentence = verdict(network(5100, 1100, 6), nudged=nudged)
    assert cause is Cause.CHAOS and "2.0% more" in sentence and "-1.6%" in sentence
    too_many = network(6000, 1300, 6)
    assert verdict(too_many, nudged=nudged)[0] is Cause.UNKNOWN
    settled = finer(nudged[0], nudged[1])
    assert verdict(too_many, too_many, nudged=nudged, finer=settled)[0] is Cause.OURS


def test_genesis_is_blamed_if_it_meets_the_port_at_a_finer_step():
    cause, sentence = verdict(cell(22, 6), cell(0.2), finer=finer(cell(22, 6)))
    assert cause is Cause.GENESIS and "1/64" in sentence and "mostly" not in sentence
    assert "mostly" in verdict(cell(22), cell(3), finer=finer(cell(19)))[1]
    assert verdict(silent(3), silent(0.01), finer=finer(silent(3)))[0] is Cause.GENESIS


def test_an_error_of_genesis_in_the_other_direction_is_no_excuse():
    cause, sentence = verdict(cell(10), cell(30), finer=finer(cell(20)))
    assert cause is Cause.OURS and "its time step" in sentence and "departure" not in sentence


def test_our_step_is_blamed_if_a_shorter_one_helps():
    assert verdict(cell(9), cell(9), cell(0.2), 32, finer=finer(cell(0.1)))[0] is Cause.OUR_STEP
    apart = network(5420, 700, 1), network(5130, 600, 1.2), network(4980, 150, 0.3), 32
    both = finer(network(5280, 700, 1.3), network())
    assert verdict(*apart, finer=both)[0] is Cause.BOTH_STEPS


def test_a_verdict_on_our_step_names_the_substeps_that_were_tested():
    runs = cell(9), cell(9), cell(0.2), 8
    for error in cell(0.1), cell(6):
        assert "(SUBSTEPS = 32)" in verdict(*runs, finer=finer(error), own_substeps=4)[1]


def test_chaos_is_named_only_if_it_outlasts_a_finer_step():
    def cause(change, refined):
        nudges = {"nudged": [cell(26)], "finer_nudges": FinerNudges(8, [cell(change)])}
        return verdict(cell(25), cell(25), cell(refined), 32, finer=finer(cell(2)), **nudges)[0]

    assert cause(change=20, refined=25) is Cause.CHAOS
    assert cause(change=0.1, refined=0.1) is Cause.OUR_STEP
    assert cause(change=0.1, refined=25) is Cause.OURS


def test_what_no_step_removes_is_ours():
    far = cell(9)
    cause, sentence = verdict(far, far, far, 32, finer=finer(cell()), has_departures=True)
    assert cause is Cause.OURS and "departure" in sentence and "its time step" not in sentence


def test_a_yardstick_that_has_not_converged_convicts_nobody():
    assert verdict(cell(9), cell(8), finer=finer(cell(7), cell(6)))[0] is Cause.UNKNOWN
    lagging = finer(cell(0.1), is_fine_enough=False)
    assert verdict(cell(9), cell(9), finer=lagging)[0] is Cause.UNKNOWN


def test_tables_are_blamed_if_the_port_agrees_with_them():
    def with_tables(*translation, formulas, error=0.1, from_finer=2):
        tabulated = Tabulated(Translation(*translation), cell(formulas))
        return verdict(
            cell(2 + error), cell(from_finer), finer=finer(cell(error)), tabulated=tabulated
        )

    cause, sentence = with_tables(cell(0.1), cell(0.1), formulas=2)
    assert cause is Cause.TABLES and "coarse tables" in sentence
    cause, sentence = with_tables(cell(2), cell(2), formulas=0)
    assert cause is Cause.OURS and "tables" not in sentence
    cause, sentence = with_tables(cell(3), cell(0.1), formulas=2, error=2)
    assert cause is Cause.GENESIS


def test_tables_and_genesiss_step_can_each_have_a_part():
    tabulated = Tabulated(Translation(cell(6), cell(0.1)), cell(4))
    cause, sentence = verdict(cell(2), cell(4), finer=finer(cell(6)), tabulated=tabulated)
    assert cause is Cause.GENESIS and "partly from using formulas" in sentence


def test_other_draws_are_held_against_other_seeds():
    seeds, apart = [network(5150, 2000, 9), network(4900, 2100, 9)], network(5200, 2000, 9)
    assert verdict(apart, has_own_draws=True, reseeded=seeds)[0] is Cause.DRAWS
    assert verdict(apart, reseeded=seeds)[0] is Cause.UNKNOWN
    # Without another seed, other draws would pass for a fault.
    settled = finer(network(), network())
    assert verdict(apart, apart, has_own_draws=True, finer=settled)[0] is Cause.UNKNOWN
    wrong = network(7000, 2600, 9)
    assert verdict(wrong, wrong, has_own_draws=True, reseeded=seeds, finer=settled)[0] is Cause.OURS


def test_an_overflow_is_ours_only_if_genesis_has_none():
    broken = silent(np.inf)
    assert verdict(broken, nudged=[silent(0)])[0] is Cause.OURS
    assert verdict(broken, nudged=[broken])[0] is Cause.UNKNOWN


def test_another_simulator_can_be_the_subject():
    assert judge(Evidence(Translation(cell())), "NEURON").sentence.startswith("NEURON fires 5")
