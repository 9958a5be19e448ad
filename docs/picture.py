"""Make the README's picture from the demo's report. It needs Chromium: python docs/picture.py."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import floquetscan as fs
from floquetscan.demo.tour import planar_result

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    fs.write_report(planar_result(), report := Path(folder) / "array.html")
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    tab = browser.new_page(viewport={"width": 990, "height": 1000}, offline=True)
    tab.goto(report.as_uri())
    tab.locator(".spot.defective").nth(0).hover()
    tab.locator(".maps").screenshot(path=Path(__file__).with_name("report.png"))
