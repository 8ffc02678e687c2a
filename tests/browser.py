"""Reports in headless Chromium, with no network."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


@contextmanager
def opened(path):
    chromium = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if chromium is None:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        page = (
            playwright.chromium.launch(executable_path=chromium, args=QUIET)
            .new_context(offline=True)
            .new_page()
        )
        trouble = []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on(
            "request",
            lambda request: (
                request.url.startswith(("file:", "data:")) or trouble.append(request.url)
            ),
        )
        page.goto(path.absolute().as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        yield page
        assert not trouble


def check_tables(path, largest, station):
    with opened(path) as page:
        events, stations = (
            page.locator(f"section[data-title={name}]") for name in ("Events", "Stations")
        )
        for _ in range(2):
            events.get_by_role("button", name="Mw").click()
        assert events.locator("tbody td").first.text_content() == largest
        events.locator("tbody tr").first.click()
        assert events.locator("svg polyline").count() >= 2
        stations.get_by_role("searchbox").fill(station)
        assert stations.locator("tbody td:first-child").all_text_contents() == [station]
        stations.locator("tbody tr").click()
        assert "Amplification" in stations.locator("svg").text_content()
