"""Run the manual's pages and notebooks, and store the pictures and outputs that they show.

usage: python docs/refresh.py [PAGE_OR_NOTEBOOK ...]

Without a name, it runs every notebook, and every page that shows a picture.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import manual_notebooks
import manual_pages
import nbformat


def refresh_page(page, folder):
    manual_pages.run_in(folder, page)
    for picture in manual_pages.pictures_of(page):
        shutil.copyfile(manual_pages.drawn_in(folder, picture), picture)


def refresh_notebook(path, folder):
    nbformat.write(manual_notebooks.executed(path, folder), path)


def main(names):
    os.environ["PATH"] = str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]
    os.environ |= {"MPLBACKEND": "Agg", "PYNEST_QUIET": "1"}
    everything = [page for page in manual_pages.PAGES if manual_pages.pictures_of(page)]
    everything += manual_notebooks.NOTEBOOKS
    for path in [Path(name).resolve() for name in names] or everything:
        refresh = refresh_notebook if path.suffix == ".ipynb" else refresh_page
        with tempfile.TemporaryDirectory() as folder:
            refresh(path, Path(folder))
        print(f"refreshed {path.relative_to(manual_pages.ROOT)}")


if __name__ == "__main__":
    main(sys.argv[1:])
