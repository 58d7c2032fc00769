"""The buttons of a script's control panel, which a user without XODUS cannot press."""

import re

from .genesis import Genesis


def commands(genesis: Genesis) -> dict[str, str]:
    """Return the script text that each button runs, by the button's path."""
    found = {}
    for element in genesis.tree.root.subtree():
        script = element.fields.get("script")
        if element.kind.base == "xbutton" and type(script) is str and script.strip():
            found[element.path] = re.sub(r"<w(idget)?>", lambda _: element.path, script)  # noqa: B023
    return found
