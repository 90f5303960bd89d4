"""Headless Chromium. Set SCREENSHOTS to a folder to keep pictures of the pages."""

import contextlib
import importlib.util
import os
import shutil
from pathlib import Path

from tests.support import need

PHONE, DESK = {"width": 375, "height": 740}, {"width": 1200, "height": 800}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextlib.contextmanager
def opened(url):
    """The page, which must stay free of errors and dialogs, and ask for nothing from elsewhere."""
    need(shutil.which("chromium") and importlib.util.find_spec("playwright"), "chromium and playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page(viewport=DESK)
        trouble = []
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
        page.on("request", lambda request: request.url.startswith(url) or trouble.append(request.url))
        page.goto(url)
        yield page
        assert trouble == []


def fits_every_screen(page, name):
    for kind, size in (("phone", PHONE), ("desk", DESK)):
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}-{kind}.png"), full_page=True)
