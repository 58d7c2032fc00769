"""The Hines algorithm, against a dense solution of the same linear system."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import genconn as gc

STEP = 2.0**-12


@st.composite
def trees(draw):
    """Return each compartment's parent, and its Rm, Cm, Ra and initVm."""
    count = draw(st.integers(2, 12))
    parents = [-1, *(draw(st.integers(0, k - 1)) for k in range(1, count))]
    factors = np.random.default_rng(draw(st.integers(0, 999))).uniform(0.5, 2, (4, count))
    return parents, (factors.T * [1e8, 1e-11, 1e7, -0.05]).T.astype(np.float32).astype(float)


def script_of(parents, values, chanmode, method):
    lines = [f"setclock 0 {STEP!r}", "create neutral /c"]
    for k, (rm, cm, ra, voltage) in enumerate(values.T.tolist()):
        lines.append(f"create compartment /c/d{k}")
        lines.append(f"setfield ^ Rm {rm!r} Cm {cm!r} Ra {ra!r} initVm {voltage!r} Em 0")
        if k:
            lines.append(f"addmsg /c/d{parents[k]} /c/d{k} AXIAL previous_state")
            lines.append(f"addmsg /c/d{k} /c/d{parents[k]} RAXIAL Ra previous_state")
    lines.append(f"create hsolve /c/solve; setfield ^ chanmode {chanmode}")
    lines.append(f"call /c/solve SETUP; setmethod /c/solve {method}; reset; step")
    return "\n".join(lines) + "\n"


@settings(max_examples=12)
@given(trees(), st.sampled_from([0, 2]), st.sampled_from([10, 11]))
def test_one_step_solves_the_cable_equation(tmp_path_factory, tree, chanmode, method):
    parents, values = tree
    rm, cm, ra, start = values
    conductances = np.diag(1 / rm)
    for child, parent in list(enumerate(parents))[1:]:
        conductances[[child, parent], [child, parent]] += 1 / ra[child]
        conductances[[child, parent], [parent, child]] -= 1 / ra[child]
    ahead = STEP / 2 if method == 11 else STEP
    solved = np.linalg.solve(np.eye(len(rm)) + ahead * conductances / cm[:, None], start)
    expected = 2 * solved - start if method == 11 else solved

    script = tmp_path_factory.mktemp("tree") / "tree.g"
    script.write_text(script_of(parents, values, chanmode, method))
    traces = gc.run_script(script, record="/c/d#").traces
    found = [traces[f"/c/d{k}"][0] for k in range(len(rm))]
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-8)  # some terms are single
