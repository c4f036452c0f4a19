"""Reports, in a real browser."""

from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from bidcm.scenarios.load import load_scenario
from bidcm.scenarios.runner import run
from bidcm.scenarios.scenario import Comparison, Stretch
from support import need_program

MARKUP = '</script><img src=x onerror="document.title=1"><b>'
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    scenario = load_scenario("load-dump-published")
    checks = [replace(check, name=MARKUP) for check in scenario.checks]
    scenario = replace(scenario, name=MARKUP, description=MARKUP, checks=checks)
    scenario = replace(scenario, waveforms=[Stretch(0.05, 2e-4), Stretch(1.4, 2e-4)])
    result = run(scenario, {"switched": True}, compare=Comparison(MARKUP, {"published_firmware": False}))
    report = result.write(tmp_path_factory.mktemp("report"))
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=need_program("chromium"), args=QUIET).new_page()
        page.set_default_timeout(120_000)
        page.troubles = []
        page.on("pageerror", lambda error: page.troubles.append(error))
        page.on("console", lambda message: message.type == "error" and page.troubles.append(message.text))
        page.on("request", lambda request: request.url == report.as_uri() or page.troubles.append(request))
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-ready]")
        yield page


def test_it_draws_offline_with_states_faults_regulators_and_waveforms(page):
    signals = page.locator("#signals").text_content()
    assert all(word in signals for word in ("bus over voltage", "Active regulator", "ICR", "OVR_Z", "reset"))
    assert page.locator("section[id^=switching-waveforms] .scatterlayer path.js-line").count() >= 8
    assert "Nothing moves" in page.locator("section[id^=switching-waveforms]").last.text_content()
    assert page.troubles == []


def test_users_text_stays_text(page):
    assert page.title() == MARKUP
    assert page.locator("img").count() == 0
    assert f"… {MARKUP}" in page.locator(".legendtext, [class^=legend][class$=text]").all_text_contents()


def test_time_axes_zoom_together(page):
    page.click("#other-signals summary")
    page.wait_for_selector("#other-signals .plot[data-drawn=done]")
    spans = page.evaluate("""async () => {
        const [main, other] = document.querySelectorAll('[data-linked=time]');
        await Plotly.relayout(main, {'xaxis.range': [0.1, 0.2]});
        await new Promise(resume => setTimeout(resume, 100));
        return [main, other].flatMap(plot => plot._fullData.map(trace => plot._fullLayout[
            trace.xaxis.replace('x', 'xaxis')].range));
    }""")
    assert len(spans) > 10 and all(span == [0.1, 0.2] for span in spans)
