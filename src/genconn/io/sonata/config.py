"""Find a SONATA circuit's configuration, and the files that it names."""

import json
import re
from pathlib import Path
from typing import Any

from ...errors import GenconnError
from ..decoding import read_all
from .circuit_out import CONFIG

_MOST_HOPS = 4


class Config:
    def __init__(self, file: Path) -> None:
        self.file = file
        held = json.loads(read_all(file))
        self.entries: dict[str, Any] = held if isinstance(held, dict) else {}
        manifest = self.entries.get("manifest", {})
        self._manifest = {"configdir": ".", **{k.strip("${}"): v for k, v in manifest.items()}}

    def path(self, text: str) -> Path:
        for _ in range(8):
            text = re.sub(r"\$\{?(\w+)\}?", lambda m: self._manifest.get(m[1], m[0]), text)[:4096]
        return self.file.parent / text

    def existing(self, text: str) -> Path:
        if not (path := self.path(text)).is_file():
            raise GenconnError(
                f"its configuration names the file {str(path)!r}, which does not exist"
            )
        return path


def circuit_config(path: Path) -> Config:
    """Take a circuit's configuration, one that points to it, or a folder with either."""
    if path.is_dir():
        return _in_folder(path)
    config = Config(path)
    for _ in range(_MOST_HOPS):
        if "networks" in config.entries:
            return config
        pointer = config.entries.get("network") or config.entries.get("simulation")
        if not isinstance(pointer, str):
            break
        config = Config(config.existing(pointer))
    raise GenconnError("it has no 'networks', so it is not a SONATA circuit's configuration")


def _in_folder(folder: Path) -> Config:
    if (folder / CONFIG).exists():
        return circuit_config(folder / CONFIG)
    found: dict[Path, Config] = {}
    for file in sorted(folder.glob("*.json")):
        try:
            config = circuit_config(file)
        except (ValueError, AttributeError, OSError):
            continue
        found[config.file.resolve()] = config
    if not found:
        raise GenconnError("no .json file in it has 'networks', so it is not a SONATA circuit")
    first, *others = found.values()
    if any(other.entries["networks"] != first.entries["networks"] for other in others):
        names = ", ".join(config.file.name for config in found.values())
        raise GenconnError(f"it has several circuits ({names}); give one of these files")
    return first
