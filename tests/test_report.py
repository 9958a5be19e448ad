"""The report, the plots and the notebook view."""

import re
import shutil

import pytest
from attrs import evolve
from helpers import BLOCH, DATA, OFFSET, ROOT, ROW, ROW_SCAN
from matplotlib.figure import Figure

import floquetscan as fs
from floquetscan import plots

HOSTILE = "<script>document.title='run'</script>$\\oops$.csv"


@pytest.fixture(scope="module")
def results():
    dipoles, row = fs.load_setup(DATA / "dipoles.toml"), fs.read_scan(DATA / "row-scan.csv")
    far = fs.Setup(lattice=fs.Lattice.row(0.5), wavenumber=6.0, indices=(0, 11), offset=(0, 0))
    far, fault = evolve(far, convention="exp(-iwt)"), {4: 0.3}
    cut = fs.simulate(far, fs.ScanPlan(directions=80), fault, noise=0.02, seed=0)
    both = evolve(cut, component="Ex", views=[evolve(cut, component="Ey")])
    long = evolve(ROW, offset=OFFSET)
    plan = fs.ScanPlan(heights=(3,), cells=50_001, per_cell=8)
    return {
        "learned": fs.diagnose(both, far, forward="learned"),
        "huge": fs.diagnose(fs.simulate(long, plan, {777: 0}, noise=0.05, seed=0), long),
        "row": fs.diagnose(
            fs.simulate(ROW, row, {2: 0.3, 5: 1j, 9: 0.5j}, noise=0.05, seed=0), ROW
        ),
        "plane": fs.diagnose(fs.read_scan(DATA / "same-scan" / "arrays.npz"), dipoles),
        "healthy": fs.diagnose(fs.simulate(ROW, BLOCH), ROW),
        "inconclusive": fs.diagnose(evolve(row, field=row.field.conj(), name=HOSTILE), ROW),
        "zeros": fs.diagnose(evolve(row, field=0 * row.field), ROW),
        "error": fs.Result(scan="lost.csv", verdict="error", error="<b>gone</b>"),
    }


@pytest.fixture(scope="module")
def page(results, tmp_path_factory):
    fs.write_report(results.values(), path := tmp_path_factory.mktemp("report") / "page.html")
    return path


def test_the_page_is_self_contained_and_user_text_stays_text(page, results):
    text = page.read_text(encoding="utf-8")
    assert text.count("<section>") == len(results)
    assert all(
        source.startswith("data:image/png") for source in re.findall(r'(?:src|href)="([^"]*)', text)
    )
    assert "other time convention" in text
    assert "<script" not in text + results["inconclusive"]._repr_html_()
    assert "&lt;b&gt;gone" in text


@pytest.fixture(scope="module")
def tab(page):
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        tab = browser.new_page(offline=True)
        tab.goto(page.as_uri())
        yield tab
        browser.close()


def test_a_browser_shows_every_picture(tab, page):
    images = tab.evaluate("[...document.images].map(image => [image.alt, image.naturalWidth])")
    assert len(images) == page.read_text(encoding="utf-8").count("<img")
    assert all(width for _, width in images)
    template = ROOT / "src" / "floquetscan" / "report" / "templates" / "section.html"
    assert {alt for alt, _ in images} == set(re.findall('alt="(.*?)"', template.read_text("utf-8")))


def test_hovering_over_an_element_shows_its_numbers_and_no_others(tab):
    spot, shown = tab.locator(".spot.defective").first, tab.locator("[role=tooltip]:visible")
    assert shown.count() == 0
    spot.hover()
    assert re.fullmatch(
        r"4: defective, .+\n.+ dB, .+\n\|γ\| = .+ ± .+\n.+ >99.9%", shown.inner_text()
    )
    tab.locator(".spot.healthy").first.hover()
    assert ": healthy" in shown.inner_text()


def test_the_map_marks_each_kind_of_fault_at_its_index(results):
    axes = Figure().subplots()
    assert plots.plot_array(results["row"], axes) is axes
    marked = {line.get_label(): line.get_xdata().tolist() for line in axes.get_lines()}
    assert [marked[f"{kind} fault"] for kind in ("amplitude", "phase", "amplitude and phase")] == [
        [2],
        [5],
        [9],
    ]
    assert not {2, 5, 9, *marked["unseen"]} & set(marked["healthy"])


def test_the_count_plot_shows_the_evidence_against_the_threshold(results):
    axes = plots.plot_count(results["row"], Figure().subplots())
    threshold = axes.get_lines()[0].get_ydata()[0]
    assert [bar.get_height() > threshold for bar in axes.patches] == [True, True, True, False]


def test_a_plane_with_no_fault_has_a_map_too(results):
    axes = plots.plot_array(evolve(results["plane"], defects=()), Figure().subplots())
    assert [line.get_label() for line in axes.get_lines()] == ["healthy"]


def test_a_huge_array_gives_a_small_page(results, tmp_path):
    fs.write_report(results["huge"], tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 800_000


def test_a_stored_result_shows_in_a_notebook_but_has_nothing_to_plot(results):
    stored = fs.Result.from_json(results["plane"].to_json())
    assert "<td>1, 2</td>" in stored._repr_html_()
    with pytest.raises(fs.InputError, match="diagnose anew"):
        plots.plot_field(stored, Figure().subplots())


def test_a_report_never_replaces_an_input(cli, tmp_path):
    scan = shutil.copy(ROW_SCAN[0], tmp_path)
    assert cli("diagnose", scan, *ROW_SCAN[1:], "--report", scan).status == 2
    assert len(fs.read_scan(scan)) == 1312
