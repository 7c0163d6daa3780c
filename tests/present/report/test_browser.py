import shutil

import pytest

from tempoblocks.present.shapes.palette import level_colour
from tempoblocks.report import render
from tests.present.examples import MARKUP, example

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no chromium on PATH")

PHONE, PAPER, DESKTOP = 360, 690, 1200
COLLIDING_LABELS = """() => [...document.querySelectorAll(".x-axis")].flatMap((axis) => {
    const labels = [...axis.children].filter((label) => label.offsetWidth);
    const box = (index) => labels[index].getBoundingClientRect();
    return labels.filter((_, i) => i && box(i).left < box(i - 1).right).map((label) => label.textContent);
})"""
SPILLED_NAMES = """() => [...document.querySelectorAll(".matrix th[scope=row]")].filter((name) => {
    const text = new Range();
    text.selectNodeContents(name);
    return text.getBoundingClientRect().left < name.closest(".card").getBoundingClientRect().left;
}).length"""


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a report. No page may log an error, or ask for anything but itself."""
    page, file = browser.new_page(), tmp_path / "report.html"
    complaints, requests = [], set()
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.add(request.url))

    def open_report(name):
        file.write_text(render(*example(name)), encoding="utf-8")
        page.goto(file.as_uri())
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert requests == {file.as_uri()}


def found(page, query):
    page.get_by_role("searchbox").fill(query)
    return page.locator("#found bdi").all_text_contents()


def test_the_search_finds_a_node_and_its_group(visit):
    page = visit("week")
    assert found(page, "xim") == ["Ximena"]
    assert page.locator("#found b").all_text_contents() == ["sales"]
    assert sorted(found(page, "RA")) == ["Dara", "Farah", "Goran", "Kira", "Nora", "Rania", "Tara", "Vera"]
    assert found(page, "nobody") == []
    assert page.get_by_role("status").text_content() == "Found 0 nodes."


def test_names_stay_text(visit):
    page = visit("odd text")
    assert found(page, "</script>") == [MARKUP]
    assert found(page, "zoe") == ["[bold]Zoë[/] :smile:"]
    assert found(page, "東") == ["東京"]
    assert page.locator("#made").count() == 0
    assert not {"\x1b", "\u202e"} & set(page.locator("main").text_content())


def test_the_timeline_shows_each_level_where_it_holds(visit):
    page = visit("week")
    level_at = """(share) => [...document.querySelectorAll("#bands path")]
        .find((path) => path.isPointInFill(new DOMPoint(share * 10000, 5000))).getAttribute("fill")"""
    for hour, level in {3: 0, 9: 1, 11: 2, 12.5: 3, 140: 0}.items():
        assert page.evaluate(level_at, hour / 168) == level_colour(level)


@pytest.mark.parametrize("name", ["week", "one of each", "crowded", "odd text"])
def test_nothing_spills_or_collides_on_a_phone_a_desktop_or_paper(visit, name):
    page = visit(name)
    for width, media in ((PHONE, "screen"), (DESKTOP, "screen"), (PAPER, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(COLLIDING_LABELS) == []
        assert page.evaluate(SPILLED_NAMES) == 0


def test_paper_gets_every_segment_and_no_search_box(visit):
    page = visit("crowded")
    page.emulate_media(media="print")
    assert page.locator(".scroll").evaluate("box => box.scrollHeight <= box.clientHeight")
    assert page.locator("#segments tbody tr").count() == 500
    assert page.locator("#search").is_hidden()


def view(page):
    return [float(end) for end in page.locator("#plot").get_attribute("data-view").split()]


def test_the_first_screen_holds_the_sentences_and_the_picture(visit):
    page = visit("eventful")
    page.set_viewport_size({"width": DESKTOP, "height": 800})
    assert "1 lasting change" in page.locator("#headlines").text_content()
    box = page.locator("#plot").bounding_box()
    assert box["y"] + box["height"] < 800
    assert page.locator(".mark.change").count() == page.locator(".mark.surprise").count() == 1


def test_dragging_zooms_to_a_stretch_and_draws_its_levels(visit):
    page = visit("week")
    box = page.locator(".stage").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 7, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 2 / 7, box["y"] + 100)
    page.mouse.up()
    assert view(page) == pytest.approx([1 / 7, 2 / 7], abs=0.003)
    level_at = """(share) => [...document.querySelectorAll("#part-bands path")]
        .find((path) => path.isPointInFill(new DOMPoint(share * 10000, 5000))).getAttribute("fill")"""
    assert [page.evaluate(level_at, hour / 24) for hour in (3, 12.5)] == [level_colour(0), level_colour(3)]
    assert "Tue 5 Mar" in page.locator(".part .x-axis").text_content()
    assert page.locator(".part .intervals path").get_attribute("d")
    page.get_by_role("button", name="Show all").click()
    assert page.locator(".whole").is_visible()
    assert page.locator(".part").is_hidden()


def test_a_surprise_leads_to_its_place(visit):
    page = visit("eventful")
    page.locator("#surprises").get_by_text("Show").click()
    start, end = view(page)
    assert start < 10.1 / 70 < end < start + 0.05
    assert page.locator(".mark.surprise").is_visible()
    assert page.locator(".mark.change").is_hidden()


@pytest.mark.parametrize("name", ["year of days", "crowded", "gaps and loops", "one event", "nanoseconds"])
def test_labels_stay_apart_at_every_zoom(visit, name):
    page = visit(name)
    for step, button in enumerate(["Zoom in"] * 6 + ["Later", "Zoom out"]):
        page.set_viewport_size({"width": (PHONE, DESKTOP)[step % 2], "height": 800})
        page.get_by_role("button", name=button).click()
        assert page.evaluate(COLLIDING_LABELS) == []
        assert "NaN" not in page.locator(".part").inner_html()
    assert 0 < view(page)[1] - view(page)[0] < 1
