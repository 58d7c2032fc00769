"""Prove that a run of the tests used clang. A compiler writes its name into all that it makes.

usage: python tests/made_by_clang.py FOLDER, where FOLDER holds the run's temporary files
"""

import sys
from pathlib import Path

PRODUCTS = {
    "cpp_standalone": "code_objects/*.o",
    "cython": "_cython_magic_*.so",
}


def main(folder):
    for route, pattern in PRODUCTS.items():
        files = sorted(folder.rglob(pattern))
        if not files:
            sys.exit(f"the tests compiled nothing for {route}")
        for file in files:
            if b"clang version" not in file.read_bytes():
                sys.exit(f"{file} was not compiled by clang")
        print(f"{route}: all {len(files)} compiled files are clang's")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
