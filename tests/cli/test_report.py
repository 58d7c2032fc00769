"""``genconn report``, as a real browser shows it."""

import html
import re
from pathlib import Path

import pytest
from downloads import CELL, RUN, SPIKES
from helpers import ROOT

MARKUP = "<img src=x onerror=document.title=1></pre></table><script>document.title=2</script>"


def opened(browser, name, width=1200):
    """Return the page, and all that it has asked for or complained of. It has no network."""
    page, events = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto(address := Path(name).absolute().as_uri())
    return page, [event for event in events if event != address and not event.startswith("data:")]


@pytest.mark.slow
def test_the_report_of_the_cortex(genconn, browser):
    assert genconn(f"report {ROOT / 'examples/cortex.g'} -o cortex.html")[0] == 0
    assert Path("cortex.html").stat().st_size < 5_000_000
    page, events = opened(browser, "cortex.html", width=390)
    assert not events
    spikes = len((ROOT / "examples/cortex.spikes").read_text().splitlines())  # GENESIS's own
    assert f"gave {spikes:,} spikes" in page.inner_text("#results")
    assert "/I/cell[]" in page.inner_text("#the-model")
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) == 4 and min(widths) > 500
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.click("text=How this page was made")
    assert "genconn report" in page.inner_text(":target")


@pytest.mark.slow
def test_the_scripts_text_stays_text(genconn, browser):
    graph = f'create xform /f\ncreate xgraph /f/g -title "{MARKUP} $x^$"\n'
    Path("<b>.g").write_text(
        f'// {MARKUP}\nstr name = "{MARKUP}"\necho {{name}}\nsetfield "/{MARKUP}" x 1\n{CELL}'
        f'copy /cell "/<i>&amp"\n{graph}addmsg /cell /f/g PLOT Vm *v *red\n{RUN}'
    )
    assert genconn(f"report '<b>.g' -o page.html --then 'echo \"{MARKUP}\"'")[0] == 0
    page, events = opened(browser, "page.html")
    assert not events and page.title() == "<b>.g: a report by genconn"
    assert page.locator("script, i, h1 b, img:not([src^='data:'])").count() == 0
    assert page.locator("img").count() >= 2 and "/<i>&amp" in page.inner_text("#results")
    for section in ("results", "the-model", "warnings", "how-this-page-was-made"):
        assert MARKUP[:30] in page.text_content(f"#{section}"), section


def test_the_description_and_the_run_share_the_seed_from_the_clock(genconn):
    Path("m.g").write_text(
        f"randseed\nint drawn = {{rand 0 1e6}}\necho drew {{drawn}}\n{CELL}{RUN}"
    )
    assert genconn("report m.g -o first.html")[0] == 0
    page = Path("first.html").read_text()
    assert f"<td>drawn</td><td>{re.search(r'drew ([0-9]+)', page)[1]}</td>" in page
    command = html.unescape(re.search(r"<pre>genconn (report .*)</pre>", page)[1])
    assert genconn(command)[0] == 0
    assert re.search(r"drew \d+", page)[0] in Path("first.html").read_text()


def test_the_command_has_a_seed_that_only_the_run_comes_to(genconn):
    Path("m.g").write_text(f"{CELL}{RUN}if ({{getfield /cell Vm}} > -0.05)\nrandseed\nend\n")
    assert genconn("report m.g -o m.html")[0] == 0
    assert re.search(r"<pre>genconn report m.g -o m.html --seed \d+<", Path("m.html").read_text())


def test_a_model_that_depends_on_the_shell_is_described_from_a_run(genconn):
    naming = (
        'sh "echo other > name"\nopenfile name r\nstr name = {readfile name}\ncopy /cell /{name}\n'
    )
    Path("m.g").write_text(CELL + naming + RUN)
    status, out, _ = genconn("info m.g")
    assert status == 0 and "has 2 cells" in out and "takes no step" not in out
    assert genconn("report m.g -o m.html")[0] == 0
    page = Path("m.html").read_text()
    assert f"gave {2 * SPIKES} spikes" in page and "stops at m.g:" in page


def test_a_script_that_waits_gets_a_page_without_results(genconn):
    Path("m.g").write_text(f"{CELL}function go; step 0.1 -time; end\nreset\n")
    status, _, err = genconn("report m.g -o m.html")
    assert status == 0 and "add --time T or --then go" in err
    assert "there are no results" in Path("m.html").read_text()
    assert genconn("report m.g -o m.html --then go")[0] == 0
    assert f"gave {SPIKES} spikes" in Path("m.html").read_text()


@pytest.mark.parametrize(
    "options",
    [
        "-o m.g",
        "-o old.html --record /lost",
        "-o no/new.html",
        "-o old.html --no-run --record /cell",
    ],
)
def test_a_failure_changes_nothing(genconn, files, options):
    Path("m.g").write_text(CELL + RUN)
    Path("old.html").write_text("old")
    before = files()
    assert genconn(f"report m.g {options}")[0] == 2 and files() == before
