"""Where the published models are, below the folder that GENCONN_MODELS names."""

import os
from pathlib import Path

FOLDER = Path(os.environ["GENCONN_MODELS"]) if "GENCONN_MODELS" in os.environ else None
SCRIPTS = {
    "orient_tut": "genesis-2.4/genesis/Scripts/orient_tut/Orient_tut.g",
    "iznet": "genesis-2.4/genesis/Scripts/examples/izcell/iznet.g",
    "stdp_rules": "genesis-2.4/genesis/Scripts/stdp_rules/W128ex32inh-5-1-batch.g",
    "VAnet2": "genesis-2.4/genesis/Scripts/VAnet2/VAnet2-batch.g",
    "piriform": "genesis-2.4/genesis/Scripts/piriform/Piriform.g",
    "MultiCell": "genesis-2.4/genesis/Scripts/MultiCell/MultiCell.g",
    "ACnet2": "150678/ACnet2-batch.g",
    "hippo2": "genesis-2.4beta-files/UGTD2-CNS/Tutorials/networks/hippo2/SIMULATION/main.g",
}
LIBRARY = [
    f"genesis-2.4/genesis/{part}"
    for part in (
        "src/startup",
        "Scripts/neurokit",
        "Scripts/neurokit/prototypes",
        "Scripts/X1compat",
    )
]
