import os
import shutil

import pytest

import porothermal as pt
from porothermal.view.scene.opengl import window_class


def need(available, what):
    """Skip for want of `what`, except in CI, which installs it and must not pass without."""
    if not available:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is missing")


@pytest.fixture(scope="session")
def opengl():
    need(window_class(), "OpenGL (Debian: libosmesa6)")


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    """The packaged sample, analysed and stored."""
    return pt.analyze(pt.sample_path(), tmp_path_factory.mktemp("view") / "result", k_solid=54)


@pytest.fixture(scope="module")
def browse():
    """Open a file in Chromium. The page's `trouble` lists its errors and its other requests."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    need(program, "Chromium (Debian: chromium)")
    from playwright.sync_api import sync_playwright

    def visit(path, width=1100):
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.set_default_timeout(300_000)
        page.trouble = trouble = []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        own = ("data:", path.as_uri())
        page.on("request", lambda asked: asked.url.startswith(own) or trouble.append(asked.url))
        page.goto(path.as_uri())
        return page

    with sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        browser = driver.chromium.launch(executable_path=program, args=flags)
        yield visit
        browser.close()
