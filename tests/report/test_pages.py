"""The HTML pages in a real browser."""

import csv
from dataclasses import replace

import pytest

import pycryo

PROCESS = "mosis05-bsim3"
MARKUP = "</script><img src=x onerror=alert(1)><b>$\\frac$&amp;"
FORMULA = "=1+1"


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ring")
    process = pycryo.load_process(PROCESS)
    process = replace(process, description=MARKUP, nmos=replace(process.nmos, origin=f"{MARKUP}\n.control"))
    (folder / "mine.csv").write_text(f"T,f (MHz),kind,source\n300,1000,measured,{FORMULA}{MARKUP}\n")
    options = {"stages": 5, "reference": folder / "mine.csv", "out": folder / "out", "jobs": 1}
    return pycryo.ring(process, temps=[150, 300, 400], **options), folder / "out"


def chart(page, title):
    return page.locator("figure.chart", has=page.locator(f'svg[aria-label="{title}"]'))


def ticks(figure):
    return figure.locator(".x-tick").all_text_contents()


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def assert_no_markup(page):
    assert page.locator("img[src=x], b b, td b, p b, h1 b, h3 b, summary b, span b").count() == 0


def test_a_rings_page_shows_its_error_and_what_made_it(ring, browse):
    sweep, out = ring
    page = browse(out / "ring.html")
    error = 100 * (sweep.frequency_hz[1] / 1e9 - 1)
    assert chart(page, "Frequency").locator(".remark").all_text_contents() == [f"{error:+.1f} %"]
    assert page.locator("td.flagged").all_text_contents() == ["extrapolated", "MISSED"]
    cells = page.locator("td").all_text_contents()
    assert set(sweep.to_dict()["versions"].values()) <= set(cells)
    assert page.locator("pre").text_content() == sweep.process.library()


def test_only_the_extrapolated_point_lies_in_the_shade(ring, browse):
    figure = chart(browse(ring[1] / "ring.html"), "Power")
    shades = [each.bounding_box() for each in figure.locator("svg.plot rect.shaded").all()]
    marks = figure.locator('svg.plot path[stroke-width="1.5"]:not(.line)').all()  # measured, then less so
    shaded = [any(0 < middle(mark)[0] - box["x"] < box["width"] for box in shades) for mark in marks]
    assert shaded == [False, False, True]


def test_hovering_reads_out_the_simulated_figure(ring, browse):
    sweep, out = ring
    page = browse(out / "ring.html")
    figure = chart(page, "Frequency")
    page.mouse.move(*middle(figure.locator('svg.plot path[stroke-width="1.5"]:not(.line)').first))
    number, unit, *where = figure.locator(".readout").text_content().split()
    assert float(number) * {"MHz": 1e6, "GHz": 1e9}[unit] == pytest.approx(sweep.frequency_hz[1], rel=1e-3)
    assert where == ["at", "300", "K"]


def test_names_in_a_process_and_a_reference_stay_text(ring, browse):
    page = browse(ring[1] / "ring.html")
    assert MARKUP in page.locator("h3").text_content()
    assert MARKUP in chart(page, "Frequency").locator(".key").text_content()
    assert_no_markup(page)
    with (ring[1] / "ring-references.csv").open() as file:
        assert next(csv.DictReader(file))["source"] == f"'{FORMULA}{MARKUP}"
    assert "\n.control" not in (ring[1] / "decks" / "models.lib").read_text()


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    """A glitch of one nanosecond in ten thousand samples."""
    folder = tmp_path_factory.mktemp("deck")
    (folder / "<b>.cir").write_text(
        f"* {MARKUP}\nv1 in 0 pwl 0 0 5u 0 5.001u 1 5.002u 0\nr1 in <b>x 1\nr2 <b>x 0 1\n.tran 1n 10u\n"
        ".meas tran @sum max v(in)\n"
    )
    pycryo.run(folder / "<b>.cir", temps=[4, 300], out=folder, jobs=1)
    return folder


def test_dragging_zooms_every_waveform_and_a_double_click_undoes_it(deck, browse):
    page = browse(deck / "run.html")
    figure, other = chart(page, "v(in)"), chart(page, "i(v1)")
    figure.scroll_into_view_if_needed()
    whole = ticks(figure)
    assert (whole[0], whole[-1]) == ("0 µs", "10 µs")
    x, y = middle(figure.locator("svg.plot .line").first)
    page.mouse.move(x - 50, y)
    page.mouse.down()
    page.mouse.move(x + 50, y)
    page.mouse.up()
    times = [float(each.removesuffix(" µs")) for each in ticks(figure)]
    assert 4.4 < times[0] < 5 < times[-1] < 5.6
    assert ticks(other) == ticks(figure)
    assert "1 V" in figure.locator(".y-tick").all_text_contents()  # thinning has kept the glitch
    page.mouse.dblclick(x, y)
    assert ticks(figure) == ticks(other) == whole


def test_a_click_in_the_key_hides_that_temperature(deck, browse):
    figure = chart(browse(deck / "run.html"), "v(in)")
    assert figure.locator("svg.plot .line").count() == 2
    figure.get_by_role("button", name="300 K").click()
    assert figure.locator("svg.plot .line").count() == 1


def test_names_in_a_deck_stay_text(deck, browse):
    page = browse(deck / "run.html")
    assert page.locator("header").inner_text().split("\n\n") == ["<b>.cir in sky130", MARKUP]
    assert "v(<b>x) (V)" in page.locator("figcaption b").all_text_contents()
    assert_no_markup(page)
    assert (deck / "run.csv").read_text().startswith("temperature_k,'@sum,")


def test_a_scores_page_lays_the_model_over_each_point_of_the_data(synthetic_manifest, browse, tmp_path):
    pycryo.score(PROCESS, synthetic_manifest(MARKUP), out=tmp_path, jobs=1)
    page = browse(tmp_path / "score.html")
    figure = chart(page, "|Id| against Vgs")
    assert figure.locator('svg.plot path[stroke-width="0"]').get_attribute("d").count("M") == 31
    assert figure.locator("svg.plot .line").get_attribute("d").count("L") == 30
    assert MARKUP in page.locator("summary").first.text_content()
    assert_no_markup(page)


@pytest.mark.parametrize(
    ("bench", "title", "lines"),
    [("inverter", "Output", 2), ("iv", "Gate capacitance", 2), ("noise", "Drain current noise", 6)],
)
def test_each_benchs_page_draws_its_curves_with_whole_labels(browse, tmp_path, bench, title, lines):
    getattr(pycryo, bench)(PROCESS, temps=[150, 300], out=tmp_path, jobs=1)
    page = browse(tmp_path / f"{bench}.html")
    assert chart(page, title).locator('svg.plot .line[d*="L"]').count() == lines
    assert page.locator(".y-tick").evaluate_all("all => Math.min(...all.map(tick => tick.getBBox().x))") >= 0
