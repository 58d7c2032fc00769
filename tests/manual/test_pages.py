"""Run the code of the README and the manual, and check their links and their tables."""

import re
import shlex

import manual_notebooks
import pytest
from manual_pages import PAGES, ROOT, blocks, drawn_in, pictures_of, run_in

import genconn
from genconn.cli import make_parser
from genconn.object_types import kinds, registry

DOCS = ROOT / "docs"
# These compile a model, or start several simulators.
SLOW_CODE = re.compile(r"genconn port|port\.write|[Nn]euron\b|compare_simulators|run_exactly")


def text_of(page):
    if page.suffix == ".ipynb":
        return manual_notebooks.prose(manual_notebooks.read(page))
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def pages_with_code():
    for page in PAGES:
        code = [
            each.text for each in blocks(text_of(page)) if each.language in ("python", "console")
        ]
        if code or pictures_of(page):
            marks = [pytest.mark.slow] if SLOW_CODE.search("".join(code)) else []
            yield pytest.param(page, id=name_of(page), marks=marks)


def without_code(markdown):
    return re.sub(r"^ *```.*?^ *```$", "", markdown, flags=re.S | re.M)


def links_of(page):
    """Return the files and anchors to which a page links, apart from those on the web."""
    prose = re.sub(r"`[^`]*`", "", without_code(text_of(page)))
    links = [link.partition("#") for link in re.findall(r"\]\(([^):]*)\)", prose)]
    return [((page.parent / file).resolve() if file else page, anchor) for file, _, anchor in links]


@pytest.mark.parametrize("page", list(pages_with_code()))
def test_a_page_prints_and_draws_what_it_shows(page, tmp_path):
    run_in(tmp_path, page)
    for picture in pictures_of(page):
        assert drawn_in(tmp_path, picture).stat().st_size


@pytest.mark.parametrize("page", PAGES + manual_notebooks.NOTEBOOKS, ids=name_of)
def test_links_lead_somewhere(page):
    for linked, anchor in links_of(page):
        assert linked.exists(), linked
        if anchor:
            headings = re.findall(r"^#+ (.*)", without_code(text_of(linked)), re.M)
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in anchors, linked


@pytest.mark.parametrize("folder", ["how-to", "reference"])
def test_a_folders_contents_list_all_its_pages(folder):
    contents = DOCS / folder / "README.md"
    listed = {linked for linked, _ in links_of(contents)}
    assert set(contents.parent.glob("*.md")) - listed == {contents}


def test_every_picture_is_shown():
    shown = {linked for page in PAGES for linked, _ in links_of(page)}
    assert not set((DOCS / "images").iterdir()) - shown


def test_the_commands_that_cannot_run_here_have_real_options():
    scripts = [each.text for p in PAGES for each in blocks(text_of(p)) if each.language == "sh"]
    lines = "".join(scripts).replace("\\\n", "")
    commands = re.findall(r"^(?:\w+=\S+ |exec |mpirun (?:-n \d+ )?)*genconn (.*)", lines, re.M)
    assert len(commands) > 10
    for command in commands:
        words = [word for word in shlex.split(command, comments=True) if not word.startswith("$")]
        make_parser().parse_args(words[: words.index("--")] if "--" in words else words)


@pytest.mark.parametrize(
    ("name", "before"),
    [
        ("CITATION.cff", "\nversion: "),
        ("docs/credits.md", "version "),
        ("docs/installing.md", "genconn-"),
    ],
)
def test_the_version_that_a_page_names_is_the_current_one(name, before):
    assert before + genconn.__version__ in text_of(ROOT / name)


def test_the_table_of_object_types_is_whole_and_true():
    table = text_of(DOCS / "reference" / "object-types.md").split("## Object types")[1]
    rows = re.findall(r"^\| (`.*?) \|.*?\| (.*?) \| .*\|$", table, re.M)
    runs = {name: run for names, run in rows for name in re.findall(r"`(\w+)`", names)}
    assert runs.keys() == kinds.BUILT_IN.keys() - kinds.GRAPHICS
    mechanisms = registry.all_mechanisms().values()
    writing = {each.name for each in mechanisms if each.writer}
    translated = {each.name for each in mechanisms if each.is_translated}
    not_stepped = "no", "ignored", "writes its file"
    stepped = {name for name, run in runs.items() if run not in not_stepped}
    assert {name for name, run in runs.items() if run == "writes its file"} == writing
    assert stepped - {"neutral", "script_out"} == translated


@pytest.mark.parametrize("name", ["architecture.md", "extending.md"])
def test_the_files_and_names_that_a_maintainer_is_sent_to_exist(name):
    page = text_of(DOCS / "development" / name)
    tops = "src", "adapters", "tests", "examples"
    files = "\n".join(path.as_posix() for top in tops for path in ROOT.glob(f"{top}/**/*")) + "\n"
    named = re.findall(r"`([\w/]+\.(?:py|toml|g))`", page)
    assert len(named) > 20
    assert not [file for file in named if f"/{file}\n" not in files and not (ROOT / file).exists()]
    for word, file in re.findall(r"`(\w+)`\s+(?:in |\()`([\w/]+/\w+\.py)`", page):
        assert word in (ROOT / "src" / "genconn" / file).read_text(encoding="utf-8"), (word, file)
