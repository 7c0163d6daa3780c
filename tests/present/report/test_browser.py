"""The page in each browser that is installed. `.ci/run` installs all three."""

import csv
import io
import re
import time
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread

from tempoblocks.model.tables import as_csv
from tempoblocks.present.shapes.palette import level_colour
from tempoblocks.report import render
from tests.present.examples import MARKUP, ODD_NAMES, example
from tests.present.report.browsers import BROWSERS, Reader

AXE = Path(__file__).parents[3] / "node_modules" / "axe-core" / "axe.min.js"
PHONE = 390
TAB, ENTER, ESCAPE, END, RIGHT = "\ue004", "\ue007", "\ue00c", "\ue010", "\ue014"  # as WebDriver knows them
PAGES = ("overview", "findings", "who", "when", "how")
COLLIDING = """return [...document.querySelectorAll(arguments[0])].flatMap((holder) => {
    const texts = [...holder.querySelectorAll("text")].filter((text) => text.getBoundingClientRect().width);
    const boxes = texts.map((text) => text.getBoundingClientRect());
    const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && Math.abs(a.top - b.top) < 8;
    const covers = (_, k) => boxes.slice(0, k).some((box) => meet(box, boxes[k]));
    return texts.filter(covers).map((text) => text.textContent);
})"""
CUT_OFF = """return [...document.querySelectorAll(".current figure text")].filter((text) => {
    const {left, right, width} = text.getBoundingClientRect();
    return width && (left < 0 || right > innerWidth);
}).map((text) => text.textContent)"""
LEVEL_AT = """return [...document.querySelectorAll("#whole .bands path")].find((path) => {
    const boxes = [...path.getAttribute("d").matchAll(/M(\\d+) 0h(\\d+)/g)];
    const x = arguments[0] * 10000;
    return boxes.some(([, left, width]) => left <= x && x - left < width);
}).getAttribute("fill")"""
only_chromium = pytest.mark.parametrize("driver", ["chromium"], indirect=True)


@cache
def page_text(name):
    return render(*example(name))


@pytest.fixture(scope="module", params=BROWSERS)
def driver(request):
    with BROWSERS[request.param](pytest.importorskip("selenium.webdriver")) as started:
        started.set_window_size(1280, 900)
        yield started


@pytest.fixture
def visit(driver, tmp_path):
    """Open a report. No page may raise an error or, in Chromium, log anything, as a request would make it."""
    reader = Reader(driver)

    def open_report(name, *how, **options):
        (tmp_path / "report.html").write_text(page_text(name), encoding="utf-8")
        return reader.open(tmp_path / "report.html", *how, **options)

    yield open_report
    assert reader.run("return window.errors ?? []") == []
    assert driver.name != "chrome" or driver.get_log("browser") == []


def zoom_of(page):
    return [float(end) for end in re.search(r"zoom=([\d.]+)(?:~|%7E)([\d.]+)", page.address).groups()]


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def test_links_lead_from_the_contents_to_a_group_and_a_node_and_the_address_returns_to_them(visit):
    page = visit("ward").click('nav [href="#who"]')
    assert page.texts("main h2") == ["Groups", "Attributes", "Groups through time"]
    page.click('[id="group=0"] .more')
    assert len(page.texts('[aria-label^="members of"] tbody tr')) == 10
    headings = ["Members", "By given group", "By role", "Its 2 finer groups, at scale 2", "Whom it meets"]
    assert page.texts("#view h3") == headings
    assert page.one("#view .outline").get_attribute("d")
    page.click('#view [href="#node=n004"]')
    assert (page.facts["Confidence"], page.facts["given group"]) == ("42%, doubtful", "@ADM")
    assert len(page.texts('[aria-label^="partners of"] tbody tr')) == 10
    shared = page.address
    page.run("history.back()")
    page.settle().settle()
    assert page.texts("#panel-title")[0].startswith("Group ")
    page = visit("ward", shared)
    assert (page.texts("#panel-title"), page.texts("nav [aria-current]")) == (["Node n004"], ["Groups"])


@only_chromium
def test_a_node_is_marked_in_the_pictures_with_its_groups_and_findings(visit):
    page = visit("ward", "#node=n000")
    assert page.texts(".network .pin") == ["n000"]
    assert page.texts("figure.chosen .caption a") == ["role 1: n001 and 14 more"]
    assert page.texts("#whole .rug")
    assert page.texts('[aria-label^="spells of"] td:nth-child(3)') == ["Mon 4 Mar", "Sun 24 Mar"]
    assert re.fullmatch(r"M0 .*L.*H10000", page.one(".track").get_dom_attribute("d"))
    page.click('#headlines [href="#node=n007"]')
    assert page.texts("#view .findings li") == ["In March: n007 has 9 events."]
    page.click('#headlines [href="#role=0"]')
    assert page.texts("#view h3")[0] == "15 nodes"


@only_chromium
def test_the_network_switches_between_levels_and_scales(visit):
    page = visit("ward", "#network")
    line = page.one('[data-scale="1"] [data-ends]')
    whole, *by_level = map(int, line.get_dom_attribute("data-events").split())
    assert whole == sum(by_level)
    page.focus("#level").press(END)
    assert line.get_dom_attribute("data-tip").endswith(f": {by_level[1]:,} events")
    page.focus("#scale").press(END)
    assert page.address == "#network&level=1&scale=2"
    assert page.texts(".network .caption")[0].startswith("Traffic among 6 groups. Level 1")
    page.focus('[data-scale="2"] .plot').press(RIGHT, ENTER)
    assert (page.facts["Nodes"], page.facts["Scale"]) == ("5", "2")


def test_the_search_finds_nodes_groups_roles_and_attributes(visit):
    page = visit("ward")
    assert page.search("N004").texts("#view .doubtful") == ["42%, doubtful"]
    assert page.search("nobody").texts("#panel-title") == ["Found nothing"]
    assert page.search("role 1").texts("#view li") == ["role 1: n001 and 14 more"]
    assert "groups" in page.search("& co").texts("#panel-title")[0]
    assert page.search("adm").texts("#view li") == ["given group: @ADM: 10 nodes"]
    assert page.press(ENTER).texts("#view h3") == ["10 nodes", "By group"]


@only_chromium
def test_names_stay_text_in_the_page_and_in_what_is_saved(visit):
    page = visit("odd text")
    assert page.search("zoe").texts("#view td:first-child") == ["[bold]Zoë[/] :smile:"]
    assert page.search("</scr").press(ENTER).texts("#panel-title") == [f"Node {MARKUP}"]
    assert page.run("return document.getElementById('made')") is None
    assert not {"\x1b", "\u202e"} & set(page.run("return document.body.textContent"))
    picture = ElementTree.fromstring(page.save("Save as SVG: activity")[1])
    assert MARKUP in "".join(picture.itertext())
    assert ODD_NAMES[1] in "".join(ElementTree.fromstring(page.save("Save as SVG: network")[1]).itertext())


def test_tables_are_saved_whole_and_run_no_formula(visit):
    page = visit("ward", "#findings&list=nodes")
    model = example("ward")[0]
    assert page.save("Save as CSV: The busiest pairs") == ("pairs.csv", as_csv(model.pairs, "Europe/Paris"))
    rows = {row["Node"]: row for row in rows_of(page.save("Save as CSV: nodes")[1])}
    assert rows.keys() == {*model.parameters.nodes[1:], '\'=SUM(1,"2")'}
    assert (rows["n004"]["Confidence"], rows["n004"]["given group"]) == ("0.42", "'@ADM")
    assert re.fullmatch(r"2024-03-04T\d\d:\d\d:\d\d\+01:00", rows["n004"]["First seen"])
    assert rows["n004"]["Last seen"].endswith("+02:00")


@only_chromium
def test_a_long_table_is_sorted_and_saved_beyond_what_it_shows(visit):
    page = visit("crowded", "#list=nodes").click("#view th:nth-child(1) button")
    assert len(shown := page.texts("#view td:first-child")) == 200
    assert shown == sorted(shown, key=lambda name: int(re.sub(r"\D", "", name)))
    assert len(rows_of(page.save("Save as CSV: nodes")[1])) == 300


def test_a_figure_is_saved_as_it_is_seen(visit):
    page = visit("week", "#timeline")
    name, content = page.save("Save as PNG: timeline")
    pixels = imread(io.BytesIO(content))[..., :3]
    colours = {to_hex(colour) for colour in np.unique(pixels[len(pixels) * 2 // 3], axis=0)}
    assert name == "timeline.png"
    assert colours >= {"#ffffff", *map(level_colour, (1, 2, 3))}
    name, content = page.save("Save as SVG: timeline")
    assert name == "timeline.svg"
    assert {"level 3", "Tue 5 Mar"} <= set(ElementTree.fromstring(content).itertext())
    assert not re.search(rb"var\(|light-dark|class=", content)


@only_chromium
def test_every_figure_and_table_has_its_buttons(visit):
    page = visit("ward", "#group=0")
    assert page.run("return document.querySelectorAll('figure').length") > 12
    lacking = "figure:not(:has(button + button)), .scroll:not(:has(+ .foot button))"
    assert page.run("return document.querySelectorAll(arguments[0]).length", lacking) == 0


def test_the_keyboard_reaches_tips_and_views_and_comes_back(visit):
    page = visit("ward", "#memberships").focus('[aria-label="Save as PNG: moves"]').press(TAB).press(RIGHT)
    assert re.fullmatch(r"1 node, .* → .*: n000", page.texts("#tip")[0])
    page.focus('[id="group=1"] .more').press(ENTER)
    assert page.run("return document.activeElement.id") == "panel-title"
    page.focus("#view .plot").press(RIGHT)
    assert re.match(r"Mon 4 Mar, 00:00 to 12:00 \d+ events? Group ", page.texts("#tip")[0])
    assert page.press(ESCAPE).texts("#tip, #panel-title")[1] == ""
    assert page.press(ESCAPE).texts("#panel") == []
    assert page.run("return document.activeElement.className").startswith("more")


def test_dragging_zooms_and_a_bar_tells_its_values(visit):
    from selenium.webdriver import ActionChains

    page = visit("week", "#timeline")
    plot = page.one("#whole .plot")
    assert [page.run(LEVEL_AT, hour / 168) for hour in (3, 12.5)] == [level_colour(0), level_colour(3)]
    day = page.run("return arguments[0].getBoundingClientRect().width", plot) / 7
    drag = ActionChains(page.driver, 0).move_to_element_with_offset(plot, round(-2.5 * day), 0)
    drag.click_and_hold().move_by_offset(round(day), 0).release().move_by_offset(5, 0).perform()
    assert zoom_of(page.settle()) == pytest.approx([1 / 7, 2 / 7], abs=0.01)
    assert [page.run(LEVEL_AT, hour / 24) for hour in (3, 12.5)] == [level_colour(0), level_colour(3)]
    assert re.match(r"Events per 5 min, .*Tue 5 Mar", page.texts("#whole .caption")[0])
    assert re.fullmatch(
        r"Tue 5 Mar, \d\d:\d\d to \d\d:\d\d \d+ events?, \S+ expected Level 0", page.texts("#tip")[0]
    )
    assert page.click('[aria-label="Show all"]').address == "#timeline"


@only_chromium
def test_a_surprise_of_no_events_shows_as_a_gap_with_the_nodes_behind_it(visit):
    page = visit("decades")
    assert len(page.texts("#whole .marks a")) == 1  # the second would cover it
    page.click('nav [href="#findings"]').click('#surprises [href="#finding=surprise-1"]')
    assert page.texts("#whole .marks a.chosen") == ["◆"]
    assert len(page.texts("#whole .marks a")) == 2
    tips = page.run(
        "return [...document.querySelectorAll('#whole .probes rect')].map((bar) => bar.dataset.tip)"
    )
    middle = tips[len(tips) // 2 - 2 :][:5]
    assert all("\n0 events" in tip for tip in middle)
    assert page.texts("#finding td:nth-child(2)") == ["0"] * 5
    for _ in range(5):
        page.click('[aria-label="Zoom in"]')
    assert page.texts('#zoom [aria-disabled="true"]') == ["+"]


def test_dark_mode_is_switched_and_kept(visit):
    paper = "return getComputedStyle(document.body).backgroundColor"
    page = visit("ward", "#theme=light")
    assert page.run(paper) == "rgb(255, 255, 255)"
    page = visit("ward", page.click("#theme").address)
    assert page.run(paper) == "rgb(20, 23, 31)"
    assert to_hex(imread(io.BytesIO(page.save("Save as PNG: network")[1]))[0, 0]) == "#14171f"


def test_on_a_phone_nothing_spills_or_collides_and_no_column_is_lost(visit):
    page = visit("ward", width=PHONE)
    for place in PAGES:
        page.click(f'nav [href="#{place}"]')
        assert page.run("return document.documentElement.scrollWidth") <= PHONE
        assert page.run(COLLIDING, ".x-axis, .network") == []
        assert page.run(CUT_OFF) == []
        assert len(page.texts(".current th")) == page.run(
            "return document.querySelectorAll('.current th').length"
        )
    assert page.run(
        "return [...document.querySelectorAll('code')].every((e) => e.getClientRects().length < 2)"
    )
    page.search("n" + ENTER)
    assert page.run("const box = document.getElementById('panel'); return box.scrollWidth <= box.clientWidth")


@only_chromium
def test_on_a_phone_a_week_has_a_label_for_most_days(visit):
    page = visit("year of days", f"#timeline&zoom={70 / 365}~{77 / 365}", width=PHONE)
    assert len(page.texts("#whole .x-axis text:not(.context)")) >= 3


def faults_of_accessibility(page):
    if not AXE.exists():
        pytest.skip("no axe-core: run `make node_modules/ready`")
    page.run(AXE.read_text(encoding="utf-8"))
    # It would take each link to a view for one that skips to a place, and miss that place.
    options = {"resultTypes": ["violations"], "rules": {"skip-link": {"enabled": False}}}
    check = "axe.run(arguments[0]).then((found) => arguments[1](found.violations))"
    return [(f["id"], f["nodes"][0]["html"]) for f in page.driver.execute_async_script(check, options)]


def test_the_first_page_and_a_view_are_accessible(visit):
    assert faults_of_accessibility(visit("ward", "#group=0&theme=dark")) == []


@only_chromium
@pytest.mark.parametrize(
    ("name", "address"),
    [
        ("decades", "#finding=surprise-1&node=n000&theme=light"),
        ("ward", "#who&search=n004&theme=light"),
        ("decades", "#findings&theme=dark"),
        ("ward", "#when&theme=dark"),
        ("week", "#how&theme=light"),
    ],
)
def test_the_other_pages_are_accessible(visit, name, address):
    assert faults_of_accessibility(visit(name, address)) == []


@only_chromium
@pytest.mark.parametrize(
    ("name", "width"),
    [
        ("year of days", PHONE),
        ("year of days", 1200),
        ("gaps and loops", PHONE),
        ("instant", 1200),
        ("nanoseconds", PHONE),
    ],
)
def test_labels_stay_apart_at_every_zoom(visit, name, width):
    page = visit(name, "#timeline", width=width)
    for _ in range(5):
        page.run("for (const _ of [1, 2]) document.querySelector('[aria-label=\"Zoom in\"]').click()")
        assert page.run(COLLIDING, "#whole .x-axis") == []
        assert page.texts("#whole .x-axis text")
        assert not re.search("NaN|undefined|Infinity", page.one("#whole").get_property("innerHTML"))


@only_chromium
def test_paper_gets_every_page_and_every_row_in_light_colours(visit, driver):
    page = visit("crowded", "#theme=dark")
    driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert len(page.texts("#segments tbody tr")) == 500
        assert page.texts("button, input, select") == []
        assert (
            page.run(
                "const box = arguments[0]; return box.scrollHeight - box.clientHeight",
                page.one("#segments .scroll"),
            )
            <= 2
        )
        assert page.run("return getComputedStyle(document.body).color") == "rgb(27, 33, 48)"
    finally:
        driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


@only_chromium
def test_without_scripts_all_can_be_read_and_dark_mode_follows_the_system(driver, tmp_path):
    (file := tmp_path / "report.html").write_text(page_text("ward"), encoding="utf-8")
    dark = [{"name": "prefers-color-scheme", "value": "dark"}]
    driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": dark})
    try:
        driver.get(file.as_uri())
        page = Reader(driver)
        assert {"The network", "The timeline", "Groups", "Segments"} <= set(page.texts("h2"))
        assert page.texts("button, input, select") == []
        assert page.run(LEVEL_AT, 0.5) == level_colour(1)
        assert page.run("return getComputedStyle(document.body).backgroundColor") == "rgb(20, 23, 31)"
    finally:
        driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
        driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": []})


@only_chromium
def test_a_saved_file_reaches_the_disk(visit, driver, tmp_path):
    driver.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    visit("ward", keep_saved=False).click('[data-file="levels.csv"]')
    file, patience = tmp_path / "levels.csv", time.monotonic() + 60
    while not (file.exists() and file.stat().st_size) and time.monotonic() < patience:
        time.sleep(0.05)
    assert file.read_bytes() == as_csv(example("ward")[0].levels)
