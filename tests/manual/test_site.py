"""Build the manual as a site, and use it in a browser at the width of a phone."""

import subprocess
import sys

import pytest
from manual_pages import ROOT

pytestmark = pytest.mark.slow
PHONE = {"width": 390, "height": 800}
BROKEN_PICTURES = "[...document.images].filter(each => !each.naturalWidth).map(each => each.src)"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "site"
    subprocess.run([sys.executable, "-m", "sphinx", "--quiet", ROOT / "docs", folder], check=True)
    return folder


@pytest.fixture
def page(browser):
    return browser.new_page(viewport=PHONE, offline=True)


def test_every_page_fits_a_phone_and_has_its_pictures(site, page):
    files = sorted(site.rglob("*.html"))
    assert len(files) > 60
    for file in files:
        page.goto(file.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], file.name
        assert not page.evaluate(BROKEN_PICTURES), file.name


def test_the_menu_leads_to_a_tutorial_with_its_outputs(site, page):
    page.goto((site / "index.html").as_uri())
    page.click("label.nav-overlay-icon")
    page.locator(".sidebar-tree").get_by_text("Wire a network with").click()
    page.wait_for_url("**/tutorials/wiring.html")
    assert "identical: 27,034 synapses" in page.inner_text("article")
    assert page.locator("article img").count() == 2


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("volumeconnect3", "api/genconn.brian.html#genconn.brian.volumeconnect3"),
        ("randseed clock", "troubleshooting.html"),
        ("lengthen", "reference/options.html"),
    ],
)
def test_the_search_finds_functions_messages_and_options(site, page, query, wanted):
    page.goto(f"{(site / 'search.html').as_uri()}?q={query}")
    page.get_by_text("Search finished").wait_for()
    assert page.locator(f"ul.search a[href^='{wanted}']").count()
