"""Small archives of our own, laid out as ModelDB's are."""

import zipfile
from pathlib import Path

CELL = """setclock 0 1e-4
create compartment /cell
setfield /cell Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07 inject 1e-9
create spikegen /cell/spike
setfield /cell/spike thresh -0.05 abs_refract 0.01
addmsg /cell /cell/spike INPUT Vm
"""
RUN = "reset\nstep 0.1 -time\n"
SPIKES = 10  # of CELL in RUN: the first at 2.3 ms, and then one every 10 ms


def write_folder(folder, files):
    for name, text in files.items():
        (path := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return Path(folder)


def write_zip(path, files, top="model-master/"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(top + name, text)
    return Path(path)
