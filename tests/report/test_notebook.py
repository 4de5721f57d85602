"""Results as IPython shows them, as DataFrames and as text."""

import pytest
from IPython.core.formatters import DisplayFormatter

import pycryo

PROCESS = "mosis05-bsim3"


def shown(result):
    bundle, _ = DisplayFormatter().format(result)
    assert bundle["image/png"].startswith(b"\x89PNG")
    return bundle["text/plain"]


@pytest.mark.parametrize(
    ("bench", "figure"),
    [("ring", "frequency_hz"), ("inverter", "gain"), ("iv", "threshold_v"), ("noise", "input_rms_v")],
)
def test_a_sweep_shows_its_plot_and_converts_to_a_dataframe(bench, figure):
    sweep = getattr(pycryo, bench)(PROCESS, temps=[300], jobs=1, **{"stages": 5} if bench == "ring" else {})
    assert "300 K" in shown(sweep)
    frame = sweep.to_dataframe()
    assert frame[figure].tolist() == getattr(sweep, figure).tolist()
    assert frame["conditions"].tolist() == [point.coverage.conditions for point in sweep]


def test_a_failed_point_is_nan_in_a_column_of_numbers():
    frame = pycryo.ring(temps=[4], vdd=0.2, stages=3).to_dataframe()
    assert frame["frequency_hz"].dtype == float
    assert frame["frequency_hz"].isna().all()


def test_a_decks_plot_shows_without_pyplot_and_leads_with_what_temperature_changes(tmp_path):
    (tmp_path / "deck.cir").write_text(
        "*\nv1 a 0 1\nr1 a z 1 tc1=1m\nr2 z 0 1\n.dc v1 0 2 1\n.meas dc top max v(z)"
    )
    sweep = pycryo.run(tmp_path / "deck.cir", temps=[300.15, 100.15], jobs=1)
    figure = sweep.plot()
    shown(figure)
    assert figure.axes[0].get_ylabel() == "v(z) (V)"
    assert sweep.to_dataframe()["top"].tolist() == pytest.approx([1, 2 / 1.8], rel=1e-5)
    assert sweep.points[0].analyses["dc"].to_dataframe()["v(z)"].tolist() == [0, 0.5, 1]


def test_a_score_shows_its_overlay_and_converts_to_a_dataframe(synthetic_manifest):
    score = pycryo.score(PROCESS, synthetic_manifest("square law"), jobs=1)
    assert "RRMS" in shown(score)
    assert score.to_dataframe()["rrms"].tolist() == [score.transistors[0].rrms]


def test_a_repeated_temperature_is_named_once():
    assert "\n300 K: " in str(pycryo.noise(PROCESS, temps=[300], jobs=1))
