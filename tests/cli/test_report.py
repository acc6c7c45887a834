"""The HTML report, in a real browser."""

import shutil
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

import pmopt

MODEL = pmopt.example("quasi_renewal_pm")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if not found:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture
def report(browser, tmp_path):
    def open_report(front):
        seen = SimpleNamespace(page=browser.new_page(offline=True), requests=[], errors=[])
        seen.page.on("request", lambda request: seen.requests.append(request.url))
        seen.page.on("pageerror", lambda error: seen.errors.append(error))
        seen.page.goto(pmopt.write_report(front, tmp_path / "report.html").as_uri())
        seen.text = seen.page.inner_text("body")
        return seen

    return open_report


def test_it_works_offline_and_shows_the_policy_pointed_at(report):
    front = pmopt.solve(MODEL, "exact", seed=7)
    seen = report(front)
    assert MODEL.describe(front.recommended().policy) in seen.text
    for words in ("PM 2", "simulation agrees", f"pmopt {pmopt.__version__}", "seed 7", "[costs]"):
        assert words in seen.text
    for dot, cost in (("first", "39.424"), ("last", "45.561")):
        seen.page.locator(f"#points circle:{dot}-child").hover(force=True)
        assert float(seen.page.inner_text("[data-field=cost]")) == pytest.approx(
            float(cost), abs=0.03
        )
    assert seen.page.evaluate("document.images[0].naturalWidth") > 0
    assert [url for url in seen.requests if not url.startswith(("file:", "data:"))] == []
    assert seen.errors == []


@pytest.mark.filterwarnings("ignore::pmopt.PmoptWarning")
def test_it_says_when_the_simulation_disagrees(report):
    model = MODEL.with_values({"formulation": "published", "maintenance.interval_ratio": 0.9})
    assert "does not agree" in report(pmopt.solve(model, "exact", objective="cost")).text


def test_a_users_text_stays_text(report):
    unit = "</script><b id=injected>$x^$</b>"
    seen = report(pmopt.solve(MODEL.with_values({"time_unit": unit}), "exact", objective="cost"))
    assert seen.page.locator("#injected").count() == 0
    assert f"cost per {unit}" in seen.text
    assert seen.errors == []
