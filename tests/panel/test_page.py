"""The page, in Chromium."""

import csv
import re

import pytest
from playwright.sync_api import expect, sync_playwright

from bidcm_controller.f2808.codes import State
from can_support import PATIENCE, wait_until
from support import need_program

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
SCRIPT = (
    "command_state\tcommand_mode\tbus_voltage_setpoint\n"
    + "reset\telectric\t700\n" * 3
    + "run\telectric\t650\n" * 20
)


def shows(page, selector, text):
    expect(page.locator(selector)).to_have_text(text, timeout=PATIENCE * 1000)


def reads(page, name, value, within):
    def close():
        text = page.locator(f"#{name}").inner_text().replace("−", "-")
        return text != "–" and abs(float(text) - value) <= within

    wait_until(close)


def press(page, name, group="State"):
    page.get_by_role("group", name=group).get_by_role("button", name=name).click()


def enter(page, label, value):
    page.get_by_role("spinbutton", name=label, exact=True).fill(str(value))
    page.keyboard.press("Enter")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=need_program("chromium"), args=OFFLINE)


@pytest.fixture
def page(browser, served):
    """It must throw nothing, and ask nothing of any other server."""
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(PATIENCE * 1000)
        errors, requests = [], set()
        context.on("weberror", lambda error: errors.append(error.error))
        context.on("request", lambda request: requests.add(request.url[: len(served.url)]))
        page = context.new_page()
        page.goto(served.url)
        shows(page, "#state", "Fault")
        yield page
    assert (errors, requests) == ([], {served.url})


def start(page):
    press(page, "Reset")
    shows(page, "#faults", "No faults")
    press(page, "Run")
    shows(page, "#state", "Run")


def test_boot_reset_each_mode_link_fault_and_recovery(page):
    shows(page, "#faults", "Start up")
    start(page)
    enter(page, "Bus voltage", 680)
    reads(page, "bus_voltage", 680, 1)

    enter(page, "Generator coupling", 2)
    enter(page, "Load", 15000)
    enter(page, "Bus voltage", 725)
    enter(page, "Boost current", 21)
    press(page, "Hybrid boost", "Mode")
    shows(page, "#mode", "Hybrid boost")
    reads(page, "total_current", 21, 0.3)
    enter(page, "Buck current", 15)
    press(page, "Hybrid buck", "Mode")
    shows(page, "#mode", "Hybrid buck")
    reads(page, "phase_current_2", -5, 0.2)

    press(page, "Link lost", "Inject")
    shows(page, "#faults", "Link lost")
    shows(page, "#state", "Fault")
    start(page)
    reads(page, "total_current", -15, 0.3)

    enter(page, "Buck current", 99)
    shows(page, "#commands-error", "buck_current_setpoint is 99, but must be from 0 to 35 A")
    plot = "document.querySelector('canvas').toDataURL()"
    drawn = page.evaluate(plot)
    wait_until(lambda: page.evaluate(plot) != drawn)


def test_a_script_plays_with_progress_and_its_recording_is_saved(page):
    def load(name, text):
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Load…").click()
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": text.encode("utf-16")})

    load("<i>bad.tsv", SCRIPT.replace("650", "6500"))
    shows(page, "#script-error", re.compile("^<i>bad.tsv, line 5: .* from 0 to 725 V"))
    load("<b>good.tsv", SCRIPT)
    shows(page, "#script-name", "<b>good.tsv")
    shows(page, "#script-time", "0.0 of 2.3 s")
    page.get_by_role("button", name="Play").click()
    shows(page, "#script-time", "2.3 of 2.3 s")
    assert page.locator("#progress").evaluate("bar => bar.position") == 1
    shows(page, "#state", "Standby")

    with page.expect_download() as download:
        page.get_by_role("button", name="Save").click()
    assert download.value.suggested_filename == "recording.csv"
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    running = [row for row in rows if row["command_state"] == "0"]
    assert len(running) == 20
    assert float(running[-1]["bus_voltage"]) == pytest.approx(650, abs=1)


def test_the_keyboard_is_enough(page):
    def tab_to(name):
        for _ in range(40):
            page.keyboard.press("Tab")
            if (
                page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.textContent")
                == name
            ):
                return
        pytest.fail(f"Tab never reaches {name}")

    for name in ("Reset", "Run"):
        tab_to(name)
        page.keyboard.press("Space")
        shows(page, "#state", name)
    tab_to("Bus voltage slider")
    for _ in range(10):
        page.keyboard.press("ArrowLeft")
    reads(page, "bus_voltage", 690, 0.5)
    tab_to("Invalid mode")
    page.keyboard.press("Escape")
    shows(page, "#state", "Standby")
    page.keyboard.press("Enter")
    shows(page, "#faults", "Invalid mode")


def test_closing_the_last_page_commands_standby(page, served):
    start(page)
    second = page.context.new_page()
    second.goto(served.url)
    shows(second, "#state", "Run")
    page.close(run_before_unload=True)
    enter(second, "Bus voltage", 660)
    reads(second, "bus_voltage", 660, 1)
    second.close(run_before_unload=True)
    wait_until(lambda: served.panel.snapshot()["readings"]["state"] == State.STANDBY)


def test_nothing_is_cut_off_on_a_laptop_or_a_tablet(page):
    cut_off = """[...document.querySelectorAll("html, section, button, label, .tiles div, dd")]
        .filter(each => each.scrollWidth > each.clientWidth + 1).map(each => each.textContent)"""
    for width, height in ((1366, 768), (1280, 720), (1024, 768), (768, 1024)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(cut_off) == []
        left, right = (page.locator(selector).bounding_box() for selector in ("#commands", "#report"))
        assert left["x"] + left["width"] < right["x"]
