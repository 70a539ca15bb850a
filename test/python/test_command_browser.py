"""The page of mmidx duplicates, in Chromium."""

import os
import shutil

import pytest
from picture_oracle import encode, scene

from cli.database import Server
from cli.pictures import page
from cli.pictures.answers import Answer, Group
from cli.pictures.search import Match

GROUPS = 3000
FLAGS = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
         "disable-component-update", "disable-sync", "window-size=500,800"]


@pytest.fixture
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    if not shutil.which("chromedriver"):
        pytest.skip("chromedriver is not installed")
    options = webdriver.ChromeOptions()
    for flag in FLAGS + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    service = webdriver.chrome.service.Service(shutil.which("chromedriver"))
    with webdriver.Chrome(options=options, service=service) as driver:
        yield driver


def test_the_last_of_thousands_of_groups_can_be_reached_and_read(conn, tmp_path, browser):
    file = tmp_path / ("<img src=x onerror='document.title=1'>" + "w" * 150 + ".jpg")
    file.write_bytes(encode(scene(60, 40), "JPEG"))
    groups = [Group(f"Group {number}", "", [Match(str(file), 1, 60, 40, 0)] * 2)
              for number in range(1, GROUPS + 1)]
    with page.output(tmp_path / "page.html") as output:
        page.write(output, Server(""), Answer("Copies", "", "", groups, lambda _: "", None))

    browser.get((tmp_path / "page.html").as_uri())
    browser.find_element("css selector", "nav a:last-child").click()
    assert browser.execute_async_script("""
        const done = arguments[0], group = document.querySelector(':target section');
        const image = group.querySelector('img');
        image.decode().then(() => done([
            document.title, document.images.length, image.naturalWidth,
            group.querySelector('h2').textContent, group.querySelector('.path').textContent,
            Math.abs(group.getBoundingClientRect().top) < innerHeight / 2,
            group.scrollWidth <= innerWidth && document.body.scrollWidth <= innerWidth]));
        """) == ["Copies", 2 * GROUPS, 60, "Group 2801", str(file), True, True]
