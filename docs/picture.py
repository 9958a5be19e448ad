"""Make the pictures of two reports, from the checkout's root. It needs Chromium."""

import shutil
import tempfile
from pathlib import Path

from attrs import evolve
from playwright.sync_api import sync_playwright

import floquetscan as fs
from floquetscan.demo.tour import planar_result

LINE = Path("docs/examples/line")


def unit_result() -> fs.Result:
    """Judge the unit that the page on a production line hands over."""
    setup = fs.load_setup(LINE / "setup.toml")
    first = [fs.read_scan(path, setup) for path in sorted(LINE.glob("first/*.csv"))]
    limits = fs.Limits(amplitude_db=1, phase_deg=10)
    line = evolve(setup, design=fs.learn(first, setup), limits=limits)
    return fs.diagnose(fs.read_scan(LINE / "later/SN020.csv", line), line)


with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    fs.write_report(planar_result(), report := Path(folder) / "array.html")
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    tab = browser.new_page(viewport={"width": 990, "height": 1000}, offline=True)
    tab.goto(report.as_uri())
    tab.locator(".spot.defective").nth(0).hover()
    tab.locator(".maps").screenshot(path=Path(__file__).with_name("report.png"))

    fs.write_report(unit_result(), report)
    tab = browser.new_page(viewport={"width": 760, "height": 960}, offline=True)
    tab.emulate_media(media="print")
    tab.goto(report.as_uri())
    tab.screenshot(path=Path(__file__).with_name("unit.png"))
