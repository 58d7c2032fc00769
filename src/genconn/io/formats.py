"""Choose a format by the name of a file. The formats are imported only to load or to save."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import _check
from ..connections import Connections
from ..errors import GenconnError, did_you_mean, warn
from ..model import Model
from ..network import Network, as_network, warn_unless_in_seconds
from . import atomic, failures
from .decoding import open_text

FORMATS = ("npz", "csv", "tsv", "sonata")
_SUFFIXES = {
    ".npz": "npz",
    ".csv": "csv",
    ".tsv": "tsv",
    ".txt": "tsv",
    ".dat": "tsv",
    ".sonata": "sonata",
}
_READ_ONLY = (".mtx", ".mm", ".conn")


def format_of(path: Path, given: str | None, reading: bool = False) -> str:
    if given is not None:
        if given not in FORMATS:
            raise GenconnError(f"there is no format {given!r}; {did_you_mean(str(given), FORMATS)}")
        return given
    name = path.name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    if name.endswith(".gz"):
        return "tsv" if _SUFFIXES.get(suffix) == "tsv" else "csv"
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if reading and suffix in _READ_ONLY:
        return "tsv"
    if not suffix and reading and path.is_file():
        with open_text(path) as file:
            return "sonata" if file.read(4096).lstrip().startswith("{") else "tsv"
    if path.is_dir() or not suffix or suffix == ".json":
        return "sonata"
    raise GenconnError(
        f"the extension {suffix!r} names no format that genconn knows; use .npz, .csv, .tsv, "
        ".csv.gz, or a folder for SONATA"
    )


def is_table(path: str | os.PathLike[str]) -> bool:
    with failures.about(path, "read") as file:
        return format_of(file, None, reading=True) in ("csv", "tsv")


def save(
    network: Network | Connections | Model, path: str | os.PathLike[str], format: str | None = None
) -> None:
    """Save a network, a connection list or a whole model in a file.

    If writing fails, any earlier file of that name is left unchanged.

    Parameters
    ----------
    network
        A `Network`, a `Connections` or a `Model`. A model can only be saved as ``.npz``.
    path
        The name of the file. Its extension chooses the format: ``.npz``, or ``.csv`` or ``.tsv``
        for a table, which ``.gz`` compresses. A name without an extension is a folder for a
        SONATA circuit.
    format
        "npz", "csv", "tsv" or "sonata", to override the extension.
    """
    from .networks import csv_out, npz
    from .sonata import circuit_out

    model = network if isinstance(network, Model) else None
    network = network.network if isinstance(network, Model) else network
    network = as_network("save", network)
    held = network._held()
    if not held or not (np.isfinite(held.weight).all() and np.isfinite(held.delay).all()):
        for projection in network.projections:
            projection.connections.require_finite("save")
    with failures.about(path, "write") as file:
        format = format_of(file, format)
        if model and format != "npz":
            raise GenconnError(
                "only .npz can store a whole model; to save its wiring alone in another format, "
                "save model.network"
            )
        if network.couplings and format in ("csv", "tsv"):
            warn(
                "a table can store only spiking synapses, so these are left out: "
                f"{network.describe_couplings()}; save as .npz or SONATA to keep them"
            )
        if format == "sonata" or (format != "npz" and not csv_out.is_in_ms(network)):
            warn_unless_in_seconds("save", network)
        if format == "sonata":
            if file.suffix == ".json" and file.name != circuit_out.CONFIG:
                raise GenconnError(
                    "a SONATA circuit is a folder, not one .json file; give the name of a folder"
                )
            folder = file.parent if file.name == circuit_out.CONFIG else file
            circuit_out.require_unedited(folder)
            with atomic.new_folder(folder, circuit_out.FILES, circuit_out.DESCRIPTION) as temporary:
                circuit_out.write(network, temporary)
            return
        with atomic.new_file(file) as temporary:
            if format == "npz":
                npz.write(network, temporary, model)
            else:
                delimiter = "," if format == "csv" else "\t"
                csv_out.write(network, temporary, delimiter, file.suffix.lower() == ".gz")


def load(
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    decimal: str | None = None,
    columns: Sequence[str | None] | None = None,
    header: bool | None = None,
    delay_unit: float | None = None,
    first_index: int | None = None,
    shape: tuple[int, int] | None = None,
) -> Network:
    """Read a network from a file, and return it as a `Network`.

    The file may be one that `save` wrote, any SONATA circuit, a MatrixMarket file or a table of
    connections. The file of a saved model gives that `Model`; use `load_model` if you expect
    one. The keywords are for tables that do not describe themselves fully.

    Parameters
    ----------
    path
        The file, or the folder of a SONATA circuit.
    format
        "npz", "csv", "tsv" or "sonata", to override the extension.
    decimal
        The decimal mark, "." or ",", for numbers that could be read either way.
    columns
        The name of each column, instead of a header: "source", "destination", "weight", "delay",
        "type", or None for a column to leave out.
    header
        Whether the first row is a header.
    delay_unit
        The unit of the delays in seconds, unless the header names one. The default is 1, or 1e-3
        for the files of PyNN and NEST.
    first_index
        The number that the table gives to the first cell. The default is 0, or 1 for NEST's
        files.
    shape
        The numbers of source cells and of destination cells.
    """
    from .networks import csv_in, matrix_market, npz
    from .sonata import circuit_in

    if shape is not None and np.shape(shape) != (2,):
        raise _check.fail("load: shape", "two sizes", shape)
    told = csv_in.TableHints(
        decimal,
        columns,
        header,
        None
        if delay_unit is None
        else _check.positive("load: delay_unit", delay_unit, _check.TIME),
        None if first_index is None else _check.whole("load: first_index", first_index),
        None
        if shape is None
        else (_check.whole("load: shape", shape[0]), _check.whole("load: shape", shape[1])),
    )
    with failures.about(path, "read") as file:
        file.stat()
        format = format_of(file, format, reading=True)
        if format in ("csv", "tsv") and not matrix_market.is_one(file):
            return csv_in.read(file, told)
        if given := [k for k, value in vars(told).items() if value is not None and k != "decimal"]:
            raise GenconnError(
                f"{given[0]} is only for tables, and this file is not one; leave it out"
            )
        return {"sonata": circuit_in, "npz": npz}.get(format, matrix_market).read(file)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a saved model from an ``.npz`` file, and return it as a `Model`.

    Unlike `load`, this function refuses a file that contains only a network.
    """
    model: object = load(path)
    if not isinstance(model, Model):
        raise GenconnError(
            f"{path} contains a network, not a whole model; a saved model is what genconn.save "
            "writes for the result of genconn.import_model"
        )
    return model
