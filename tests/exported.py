"""Scripts whose results go to Neo, to NWB and to ``genconn diff``."""

from helpers import DATA

import genconn as gc

TRIALS = DATA / "files" / "trials.g"
RATES, DURATIONS = [20, 0, 50], [0.5, 0.2, 0.4]
SOURCES = ["/net/cell/spike", "/net/cell[1]/spike", "/input"]
CELL = """
setclock 0 1e-4
create compartment /c
setfield /c Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07 inject 1e-9
create spikegen /c/spike
setfield /c/spike thresh -0.05 abs_refract 0.005
addmsg /c /c/spike INPUT Vm
"""
# The step fits both seconds and ms, and nothing else tells them apart.
AMBIGUOUS = "setclock 0 0.001; create randomspike /r; setfield /r rate 100; reset; step 100"
# A trial of one step, another of one longer step, and one in which the step changes twice.
UNEVEN = f"""{CELL}
reset; step 1
setclock 0 5e-4; reset; step 1
setclock 0 1e-4; reset; step 100; setclock 0 2e-4; step 50; setclock 0 3e-4; step 1
"""


def run_trials(ms=0, **options):
    return gc.run_script(TRIALS, variables={"ms": ms}, **options)


def run_text(folder, text, **options):
    (folder / "model.g").write_text(text)
    return gc.run_script(folder / "model.g", **options)
