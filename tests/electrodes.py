"""The script with which field potentials are tested, and the comparison with its exact run."""

import functools
import warnings

import numpy as np
from helpers import DATA

import genconn as gc

SCRIPT, PARTS = DATA / "translations" / "electrodes.g", DATA / "protocols"
_ALWAYS = "/#[TYPE=efield]:field", "/plain/soma:Im", "/plain/right:Im", "/mode1/trunk:Im"
# What is recorded, by the script's number of trials.
RECORDED = {1: (*_ALWAYS, "/solver_e:field", "/mode4/left:Im"), 2: _ALWAYS}


@functools.cache
def exact_traces(trials):
    """Return the exact run's traces, by their headings in a file."""
    with warnings.catch_warnings(action="ignore", category=gc.GenconnWarning):
        result = gc.run_script(
            SCRIPT, [PARTS], record=RECORDED[trials], variables={"trials": trials}
        )
    return {":".join(key): trace for key, trace in result.traces.columns.items()}


def assert_near_exact(traces, trials, share):
    """Every sample must be within a share of the range of the exact run's trace."""
    wanted = exact_traces(trials)
    assert len(wanted) == {1: 16, 2: 13}[trials]
    for heading, exact in wanted.items():
        assert np.ptp(exact) > 0
        np.testing.assert_allclose(
            traces[heading], exact, 0, share * np.ptp(exact), err_msg=heading
        )
