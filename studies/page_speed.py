"""How long the page takes to answer with the hotel, in Chromium: from an action to its result.

The model has 90 ranges and 20 risks. An edit counts until its check is shown.
"""

import csv
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from studies import harness
from studies.real_schedules import FILES, project_of, write_register

STEPS = ("Schedule", "Resources", "Ranges", "Risks", "Dates and cost", "Compare", "What next")


def until(page: Page, selector: str) -> None:
    page.wait_for_function(f"document.querySelector({selector!r})", timeout=600_000)


def go(page: Page, step: str) -> None:
    page.locator("nav").get_by_text(step).dispatch_event("click")
    page.wait_for_function(f"document.querySelector('h1').textContent === {step!r}")
    if step not in ("Schedule", "Compare"):
        until(page, "[data-checked]")


def edit(page: Page, selector: str, text: str) -> None:
    old = page.locator("[data-checked]").get_attribute("data-checked")
    page.locator(selector).fill(text)
    until(page, f"[data-checked]:not([data-checked='{old}'])")


def paste(page: Page, selector: str, rows: list[list[str]]) -> None:
    script = """(cell, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text", text);
      cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData}));
    }"""
    page.locator(selector).evaluate(script, "\n".join(map("\t".join, rows)))
    page.get_by_text("Saved", exact=True).wait_for()


def first(table: str, column: str) -> str:
    return f"[data-of='{table} 0'][data-column='{column}']"


def actions(page: Page, folder: Path) -> Iterator[tuple[str, Callable[[], object]]]:
    file, part = FILES["hotel"]
    page.locator("input[type=file]").set_input_files(harness.data(f"schedules/{file}"))
    choice = page.get_by_role("button", name=part)
    choice.wait_for()
    yield "read the file", lambda: (choice.click(), until(page, ".cards"))
    go(page, "Ranges")
    paste(page, first("Ranges", "optimistic"), [["90%", "100%", "130%"]] * 90)
    go(page, "Risks")
    write_register(folder / "risks.csv", project_of("hotel", False))
    paste(
        page,
        first("Risks", "risk"),
        list(csv.reader((folder / "risks.csv").read_text().splitlines()))[1:],
    )
    for step in STEPS:
        yield f"open {step}", lambda step=step: go(page, step)
    for step, selector, text in (
        ("Resources", first("Limits", "limit"), "2"),
        ("Ranges", first("Ranges", "likely"), "105%"),
        ("Risks", first("Risks", "probability"), "25%"),
        ("Dates and cost", "[data-of='Settings 4']", "700k"),
    ):
        go(page, step)
        yield f"edit {step}", lambda selector=selector, text=text: edit(page, selector, text)

    def save() -> None:
        with page.expect_download() as saved:
            page.get_by_text("Save the workbook").dispatch_event("click")
        saved.value.path()

    yield "save the workbook", save
    go(page, "Forecast")
    page.get_by_role("button", name="Run the forecast").click()
    until(page, "progress[value]")
    yield "open Ranges during a run", lambda: go(page, "Ranges")
    go(page, "Forecast")
    until(page, "[data-state=done]")
    go(page, "Compare")
    headline = "document.querySelector('iframe')?.contentDocument?.querySelector('h1')"
    yield "open the report", lambda: (go(page, "Forecast"), page.wait_for_function(headline))


def main() -> None:
    harness.parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as tools:
        command = [sys.executable, "-m", "stochsched", "serve", "--no-browser", "--folder", folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                page, rows = (
                    tools.chromium.launch(executable_path=shutil.which("chromium")).new_page(
                        bypass_csp=True
                    ),
                    [],
                )
                page.goto(server.stdout.readline())
                for name, act in actions(page, Path(folder)):
                    began = time.perf_counter()
                    act()
                    rows.append([name, round(time.perf_counter() - began, 2)])
            finally:
                server.terminate()
    harness.print_table("The page, with the hotel", ["action", "s"], rows)


if __name__ == "__main__":
    main()
