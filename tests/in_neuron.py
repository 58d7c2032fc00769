"""What the tests of NEURON share: how to start MPI, and a network with a bit of everything."""

import shutil

import pytest

needs_mpi = pytest.mark.skipif(not shutil.which("mpirun"), reason="needs mpirun")
MPI = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
# Gap junctions, facilitation, random input, two pulses, and a change.
NETWORK = """include parts/library.g
randseed 3
readcell parts/point.p /library/cell
create facsynchan /library/cell/soma/fac
setfield /library/cell/soma/fac Ek 0 tau1 1e-3 tau2 2e-3 gmax 1e-8 fac_depr_on 1 \\
    fac_per_spike 0.5 fac_tau 0.02
addmsg /library/cell/soma/fac /library/cell/soma CHANNEL Gk Ek
addmsg /library/cell/soma /library/cell/soma/fac VOLTAGE Vm
createmap /library/cell /net 6 1 -delta 1e-4 1e-4
setfield /net/cell[]/soma/ampa frequency 200
float lag = 1e-3
planarconnect /net/cell[]/soma/spike /net/cell[]/soma/fac,/net/cell[]/soma/gaba \\
    -sourcemask box -1 -1 1 1 -destmask box -1 -1 1 1 -probability 0.6
planarweight /net/cell[]/soma/spike -fixed 0.4 -uniform 0.5
planardelay /net/cell[]/soma/spike -fixed {lag}
float gap = 1e8
int k
for (k = 0; k < 5; k = k + 1)
    addmsg /net/cell[{k}]/soma /net/cell[{k + 1}]/soma RAXIAL {gap} previous_state
    addmsg /net/cell[{k + 1}]/soma /net/cell[{k}]/soma RAXIAL {gap} previous_state
end
create pulsegen /pulse
setfield /pulse level1 5e-10 delay1 0.00512 width1 0.01 delay2 1
copy /pulse /pulse[1]
setfield /pulse[1] delay1 0.02012
addmsg /pulse /net/cell[0]/soma INJECT output
addmsg /pulse[1] /net/cell[5]/soma INJECT output
reset
step 500
setfield /net/cell[4]/soma inject 4e-10
step 700
"""


def mpirun(ranks):
    """Return the words that start so many ranks, even on fewer cores; none for 0."""
    words = ["mpirun", "--oversubscribe", "--mca", "mpi_yield_when_idle", "1", "-n", str(ranks)]
    return words if ranks else []


def assert_near(ours, theirs, seconds):
    assert [cell for cell, _ in ours] == [cell for cell, _ in theirs] != []
    assert max(abs(a[1] - b[1]) for a, b in zip(ours, theirs, strict=True)) <= seconds * 1.001
