"""The page in Chromium, at 1,280 pixels."""

import shutil
from importlib.resources import files

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.serving import serving
from tests.report.browser import FLAGS

EXAMPLES = files("stochsched") / "examples"
STEPS = (
    "Schedule",
    "Resources",
    "Ranges",
    "Risks",
    "Dates and cost",
    "Forecast",
    "Compare",
    "What next",
)
# A first run may have to compile.
PATIENCE = 600_000
FOCUSED = "(e => e.ariaLabel ?? (e.children[2] ? '' : e.textContent))(document.activeElement)"
PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text", text);
  cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData}));
}"""
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as tools:
        yield (own := tools.chromium.launch(executable_path=program, args=FLAGS[1:]))
        own.close()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("analyses")) as own:
        yield own


@pytest.fixture
def page(browser, server):
    """No script fails, and nothing is asked of another host."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 800}), []
    context.on("weberror", lambda error: faults.append(error.error))
    own = f"http://127.0.0.1:{server.port}/"
    context.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page = context.new_page()
    page.goto(server.address)
    yield page
    context.close()
    assert faults == []


def go(page, step):
    page.get_by_role("navigation").get_by_text(step).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(step)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def upload(page, button, file):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files(file)


def ran(page, button):
    page.get_by_role("button", name=button).click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.reload()
    expect(page.locator("[data-state=done]")).to_be_attached(timeout=PATIENCE)


def cell(page, label):
    return page.get_by_label(label, exact=True)


def test_from_a_file_to_the_report_and_on_to_the_next_update(page):
    upload(page, "Open a schedule", str(EXAMPLES / "footbridge-1.xer"))
    expect(page.get_by_text("The dates are your tool's own")).to_be_visible()
    go(page, "Risks")
    for header, text in {
        "Risk": "Flood",
        "Chance": "100%",
        "Tasks": "FB1151",
        "Likely": "5d",
    }.items():
        cell(page, f"{header}, row 1").fill(text)
    expect(page.locator("tr.remark")).to_contain_text('no task or WBS code "FB1151"')
    expect(cell(page, "Tasks, row 1")).to_have_attribute("aria-invalid", "true")
    cell(page, "Tasks, row 1").fill("FB1150")
    expect(page.locator("tr.remark")).to_have_count(0)
    page.reload()
    expect(cell(page, "Risk, row 1")).to_have_value("Flood")
    go(page, "Forecast")
    ran(page, "Run the forecast")
    expect(page.frame_locator("iframe").get_by_text("delays the finish by 5 days")).to_be_visible()
    with page.expect_download() as saved:
        page.get_by_role("link", name="For Primavera").click()
    assert saved.value.suggested_filename == "footbridge-1 levelled.xer"

    go(page, "Schedule")
    upload(page, "Add the next update", str(EXAMPLES / "footbridge-2.xer"))
    expect(page.get_by_text("Mon 3 May 2027")).to_be_visible()
    go(page, "Ranges")
    expect(page.locator("ul.warning")).to_contain_text("FB1085 Repaint the truss")
    page.get_by_role("button", name="I have checked the new tasks").click()
    expect(page.locator("ul.warning")).to_have_count(0)
    go(page, "Compare")
    expect(page.get_by_role("link", name="Run 1")).to_be_visible()
    ran(page, "Compare the updates")
    expect(
        page.frame_locator("iframe").get_by_text("later than in the update before")
    ).to_be_visible()


def test_unknown_headers_are_picked_from_lists(page):
    text = "Shed\nRef,Chore,Comes behind,Spell\n1,Dig,,4\n2,Pour,1,3\n"
    file = {"name": "shed.csv", "mimeType": "text/csv", "buffer": text.encode()}
    upload(page, "Open a schedule", file)
    cell(page, "Duration: which column?").select_option(label="D: Spell")
    cell(page, "Predecessors: which column?").select_option(label="C: Comes behind")
    page.get_by_role("button", name="Read the file again").click()
    expect(page.locator(".cards")).to_contain_text("7 days")
    page.get_by_text("How to read the file", exact=True).click()
    expect(cell(page, "Duration: which column?")).to_have_value("Spell")


def test_by_keyboard_alone(page):
    def tab_to(text):
        for _ in range(200):
            page.keyboard.press("Tab")
            if text in page.evaluate(FOCUSED):
                return
        raise AssertionError(f"Tab never reaches {text}")

    page.get_by_role("button", name="A house").last.wait_for()
    for text, heading in (
        ("A spreadsheet", "Schedule"),
        ("Next: Resources", "Resources"),
        ("Next: Ranges", "Ranges"),
    ):
        tab_to(text)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", level=1)).to_have_text(heading)
    tab_to("Likely, row 1")
    page.keyboard.press("Enter")
    page.keyboard.type("120%")
    expect(cell(page, "Likely, row 2")).to_have_value("120%")
    expect(page.locator("#saved")).to_have_text("Saved")


def test_two_tabs_do_not_overwrite_each_other(page):
    page.get_by_role("button", name="A spreadsheet").click()
    go(page, "Dates and cost")
    other = page.context.new_page()
    other.goto(page.url)
    cell(other, "Author").fill("From the other tab")
    expect(other.locator("#saved")).to_have_text("Saved")
    cell(page, "Budget").fill("300k")
    expect(page.locator("#alert")).to_contain_text("changed in another tab")
    page.get_by_role("button", name="Keep mine").click()
    expect(page.locator("#saved")).to_have_text("Saved")
    other.reload()
    expect(cell(other, "Author")).to_have_value("From the other tab")
    expect(cell(other, "Budget")).to_have_value("300k")


def test_what_is_typed_during_an_upload_or_pasted_is_kept(page):
    page.get_by_role("button", name="A spreadsheet").click()
    go(page, "Risks")
    held = []
    page.route("**/attachments/risks*", lambda route: held.append(route))
    with page.expect_request("**/attachments/risks*"):
        upload(page, "Use your own risk register", str(EXAMPLES / "house-risks.csv"))
    cell(page, "Chance, row 1").fill("99%")
    held[0].continue_()
    expect(page.get_by_role("button", name="Take it away")).to_be_visible()
    expect(page.locator("#saved")).to_have_text("Saved")
    page.reload()
    expect(cell(page, "Chance, row 1")).to_have_value("99%")
    go(page, "Ranges")
    for text in ("C\tDig\t1\t90%\t100%\t130%", "C\t80%\t100%\t120%"):
        cell(page, "For, row 2").evaluate(PASTE, text)
        expect(cell(page, "Pessimistic, row 2")).to_have_value(text[-4:])


def test_a_users_text_stays_text_on_every_screen(page):
    markup = "<img src=x onerror=fail()>"
    table = f"id,name,duration,{markup}\nA,{markup},3,1\nB,{markup},2,1\ncapacity,,,1"
    upload(
        page,
        "Open a schedule",
        {"name": f"{markup}.csv", "mimeType": "text/csv", "buffer": table.encode()},
    )
    cell(page, "Start date").fill("2027-02-30")
    page.get_by_role("button", name="Use these dates").click()
    expect(cell(page, "Start date")).to_have_attribute("aria-invalid", "true")
    cell(page, "Start date").fill("2027-03-01")
    page.get_by_role("button", name="Use these dates").click()
    go(page, "Forecast")
    ran(page, "Run the forecast")
    go(page, "What next")
    ran(page, "Say what to start")
    expect(page.get_by_role("heading", name="Start on Mon 1 Mar 2027")).to_be_visible()
    for step in STEPS:
        go(page, step)
        assert all(frame.locator("img").count() == 0 for frame in page.frames)
    expect(page.get_by_role("cell", name=markup).first).to_be_visible()
