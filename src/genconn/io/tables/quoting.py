"""Write a name as a field that stays text."""

import re

from ...errors import GenconnError

# A leading apostrophe keeps these from being a formula to a spreadsheet, or a comment to us.
NEEDS_GUARD = re.compile(r"'*([-=+@#%\"\s]|//)")


def as_field(name: str) -> str:
    if not name.isprintable() or not name or name != name.rstrip():
        raise GenconnError(f"the name {name!r} cannot be stored in a table; save as .npz")
    name = "'" + name if NEEDS_GUARD.match(name) else name
    # Quoted for every usual delimiter, as a spreadsheet may split at another one than ours.
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;|" ]', name) else name
