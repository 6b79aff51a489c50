"""Plates that go wrong. All are synthetic, and `hard/README.md` has the right answers."""

import io
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from places import ROOT
from scipy.special import expit

import mtcore as mt
import mtplate as mp
from mtplate.cli import main
from mtplate.comparing.ranking import is_only_a_control
from mtplate.describing.summary import summarised

HARD = Path(__file__).parent / "hard"
T = np.arange(61.0)
DOSES = [0.1, 0.3, 1, 3, 10, 30, 100]


def hard(name):
    return mp.with_layout(mp.read_curves(HARD / f"{name}.csv"), HARD / f"{name}_layout.csv")


def contrast(name):
    curves = hard(name)
    return mp.contrast(curves, curves.condition.values[0])


def plate(wells, seed=0, noise=0.005):
    """From pairs of a condition and a rise, or of a condition and a whole curve."""
    rng = np.random.default_rng(seed)
    rows = [
        y if np.ndim(y) else y * rng.lognormal(0, 0.05) * expit((T - rng.normal(25, 1)) / 3)
        for _, y in wells
    ]
    names = {"curve": [f"W{k}" for k in range(len(wells))], "t": T}
    curves = xr.DataArray(0.1 + np.array(rows) + rng.normal(0, noise, (len(rows), len(T))), names)
    return curves.assign_coords(condition=("curve", [name for name, _ in wells]))


def series(name_of, control="DMSO"):
    return [(control, 1)] * 3 + [(name_of(d), 1 / (1 + d / 3)) for d in DOSES for _ in range(2)]


def rise(found, condition):
    return found.table.set_index(["condition", "measure"]).ratio[condition, "rise"]


def ic50(found):
    (row,) = found.doses.query("measure == 'rise'").itertuples()
    return row.compound, row.ec50, row.unit


def test_a_full_inhibitor_that_creeps_has_a_rise_and_no_times():
    found = contrast("flat_wells")
    assert rise(found, "inhibitor") == pytest.approx(0.08, abs=0.015)
    assert found.summary.half_time.notna().tolist() == [True] * 3 + [False] * 3
    assert found.conclusion == "Against DMSO, inhibitor inhibits assembly fully."


def test_faint_wells_that_settle_or_drift_have_no_times_and_faint_ones_that_assemble_do():
    rng = np.random.default_rng(1)
    sizes, waits = rng.uniform(-0.08, 0.12, (2, 200, 1)), rng.uniform(1, 30, (200, 1))
    drifts = sizes[0] * -np.expm1(-T / waits) + sizes[1] * T / 120
    wells = [(f"d{k}", y) for k, y in enumerate(drifts)] + [("full", 1)] * 3 + [("weak", 0.1)] * 30
    timed = mp.summarise(plate(wells, noise=0.002).drop_vars("condition")).half_time.notna()
    assert timed[:200].sum() <= 4 and timed[200:].all()


def test_from_seeds_a_faint_curve_without_a_foot_keeps_its_times():
    wells = [(name, size * -np.expm1(-T / 8)) for name, size in [("a", 1), ("a", 1), ("b", 0.15)]]
    assert mp.summarise(plate(wells, noise=0.001)).half_time.notna().all()


def test_a_lone_dead_well_is_named_marked_and_left_out():
    found = contrast("dead_control_of_three")
    assert [rise(found, name) for name in ("half", "idle")] == pytest.approx([0.5, 1], rel=0.05)
    assert found.conclusion.startswith("The well A3 (DMSO) did not assemble")
    fig = mp.plot.conditions(hard("dead_control_of_three"), "DMSO")
    assert [text.get_text() for text in fig.axes[0].texts] == ["A3: left out\n"]
    plt.close(fig)
    assert "A2 (DMSO)" in contrast("dead_control_of_two").conclusion


@pytest.mark.parametrize(
    "drift",
    [0.1 * (T > 30), 0.1 * (T / 60) ** 2, 0.05 * np.sin(T / 8)],
    ids=["jump", "bend", "wave"],
)
def test_a_dead_well_that_wanders_is_left_out_too(drift):
    controls = [("DMSO", expit((T - half) / 3)) for half in (19, 21)]
    found = mp.contrast(plate([*controls, ("DMSO", drift)] + [("half", 0.5)] * 3), "DMSO")
    assert found.conclusion.startswith("The well W2 (DMSO) did not assemble")
    assert rise(found, "half") == pytest.approx(0.5, rel=0.1)


def test_a_well_that_is_only_late_is_kept():
    wells = [("DMSO", expit((T - half) / 3)) for half in (40, 42, 63)]
    assert mp.summarise(plate(wells)).note.tolist() == ["", "", "still rising"]


def test_the_user_can_keep_it(tmp_path, capsys):
    found = mp.contrast(hard("dead_control_of_three").assign_coords(keep=True), "DMSO")
    assert "did not assemble, unlike" not in found.conclusion and rise(found, "idle") > 1.3
    files = [str(HARD / f"dead_control_of_three{end}.csv") for end in ("", "_layout")]
    words = ["summarise", files[0], "--plate-layout", files[1], "--control", "DMSO", "--keep-dead"]
    assert main([*words, "--out", str(tmp_path)]) == 0
    assert "DMSO are split" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::mtplate.FitWarning")
@pytest.mark.slow
def test_fit_and_compare_leave_out_the_same_well(tmp_path):
    curves, start = hard("dead_control_of_three"), mt.Start(p=20, polymer=0)
    result = mp.fit(curves, mt.Parameters(gamma=0), start, mechanism="branching", control="DMSO")
    result.save(tmp_path / "fit.nc")
    assert mp.open_fit(tmp_path / "fit.nc").left_out == ["A3"] and "A3" in result.conclusion
    ranking = mp.compare(curves, start=[start] * len(curves), control="DMSO")
    assert ranking.fits[ranking.best].left_out == ["A3"] and "A3 (DMSO)" in ranking.conclusion
    kept = mp.fit(curves.assign_coords(keep=True), mt.Parameters(gamma=0), start, ["mu"])
    assert kept.left_out == [] and len(kept.model) == len(curves)


def test_the_picture_marks_the_wells_that_the_conclusion_leaves_out_of_a_window(monkeypatch):
    late = expit((T - 55) / 1.5)
    curves = plate([("DMSO", 1)] * 3 + [("drug", 1), ("drug", 1), ("drug", late)])
    monkeypatch.setattr("mtplate.plot.report.picture", lambda figure: figure)
    for window, marks in [(None, []), ((0, 42), ["W5: left out\n"])]:
        done = mp.analyse(curves, "DMSO", window=window)
        assert [text.get_text() for text in done.files["curves.png"].axes[0].texts] == marks
        assert ("W5 (drug)" in done.found.conclusion) == bool(marks)


@pytest.mark.filterwarnings("ignore::mtplate.FitWarning")
def test_the_summary_of_a_fit_keeps_the_row_of_a_well_that_was_left_out():
    curves = hard("dead_control_of_three")
    curves = curves.assign_coords(tubulin=("curve", [20.0] * len(curves)))
    fitted = mp.analyse(curves, model={"params": mt.Parameters(gamma=0), "shared": ["mu"]})
    assert fitted.result.left_out == ["A3"]
    assert fitted.files["summary.csv"] == mp.analyse(curves).files["summary.csv"]


@pytest.mark.parametrize("split", ["DMSO", "drug"])
def test_a_split_condition_is_said_to_be_so_and_loses_no_well(split):
    other = "drug" if split == "DMSO" else "DMSO"
    found = mp.contrast(plate([(split, y) for y in (1, 1, 0, 0)] + [(other, 1)] * 3), "DMSO")
    assert f"The wells of {split} are split" in found.conclusion
    assert "DMSO does not assemble" not in found.conclusion
    assert not found.summary.note.str.contains("left out").any()


@pytest.mark.slow
def test_under_one_good_well_in_200_is_dropped_and_few_seem_to_have_two_phases():
    notes = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        wells = []
        for name in range(10):  # from full assembly to none, and from early to after the end
            size, half = rng.choice([1, 0.5, 0.2, 0.05, 0.02, 0]), rng.uniform(10, 70)
            for _ in range(rng.integers(2, 5)):
                curve = expit((T - half * rng.lognormal(0, 0.1)) / (half / 8))
                wells.append((str(name), size * rng.lognormal(0, 0.2) * curve))
        notes += mp.summarise(plate(wells, seed, rng.choice([0.002, 0.01, 0.03]))).note.tolist()
    counts = [sum(words in note for note in notes) for words in ("left out", "two phases")]
    assert len(notes) > 1000
    assert counts[0] <= len(notes) / 200 and counts[1] <= len(notes) / 100


def test_wells_that_rise_twice_have_a_note():
    found = contrast("two_phases")
    assert found.summary.note.tolist() == [""] * 3 + ["rose in two phases"] * 3
    assert "drug rose in two phases" in found.conclusion


@pytest.mark.parametrize("end", [20, 25, 30, 40])
def test_on_a_plate_that_was_cut_short_every_unfinished_well_has_a_note(end):
    files = [ROOT / "notebooks" / f"synthetic_{name}.csv" for name in ("plate", "layout")]
    curves = mp.with_layout(mp.read_curves(files[0]), files[1])
    whole, cut = mp.summarise(curves), mp.summarise(curves.sel(t=slice(end)))
    is_unfinished = cut.plateau - cut.baseline < 0.85 * (whole.plateau - whole.baseline)
    assert is_unfinished.any() and (cut.note[is_unfinished] != "").all()
    assert end < 25 or set(cut.note[is_unfinished]) == {"still rising"}


@pytest.mark.parametrize(
    ("name", "amount", "unit"),
    [
        ("dead_control_of_two", 3, "µM"),
        ("dosed_control", 3, "µM"),
        ("partner_in_name", 3, "µM"),
        ("other_units", 3, "µM"),
        ("log_doses", 3000, "nM"),
    ],
)
def test_the_ic50_is_found(name, amount, unit):
    assert ic50(contrast(name)) == ("X", pytest.approx(amount, rel=0.07), unit)


@pytest.mark.parametrize(
    ("name_of", "control"),
    [
        (lambda d: f"X {d} µM + taxol 1 µM", "taxol 1 µM"),
        (lambda d: f"1% DMSO, {d} uM X", "1% DMSO"),
        (
            lambda d: f"GTP 1 mM + X {d * 1000:g} nM + taxol 1 µM".replace("000 nM", " µM"),
            "GTP 1 mM + taxol 1 µM",
        ),
    ],
)
def test_a_partner_that_every_well_has_may_stand_anywhere_in_the_name(name_of, control):
    found = mp.contrast(plate(series(name_of, control)), control)
    assert ic50(found) == ("X", pytest.approx(3, rel=0.2), "µM")


def test_a_control_that_lacks_the_partner_is_not_the_series_dose_0():
    wells = [("DMSO", 0.4)] * 3 + series(lambda d: f"taxol 1 µM + X {d} µM")[3:]
    found = mp.contrast(plate(wells), "DMSO")
    assert ic50(found) == ("taxol 1 µM + X", pytest.approx(3, rel=0.25), "µM")


@pytest.mark.parametrize(
    ("heading", "write", "micromolar"),
    [
        ("log10 dose (M)", lambda d: np.log10(d * 1e-6), 1e6),
        ("Log[X] (M)", lambda d: np.log10(d * 1e-6), 1e6),
        ("-log dose (M)", lambda d: -np.log10(d * 1e-6), 1e6),
        ("log2_dose (µM)", np.log2, 1),
        ("ln dose (µM)", np.log, 1),
        ("analog dose (µM)", float, 1),
    ],
)
def test_a_column_of_logarithms_gives_the_doses_themselves(heading, write, micromolar):
    curves = plate(series(str)).drop_vars("condition")
    cells = [""] * 3 + [f"{write(d):.5f}" for d in DOSES for _ in range(2)]
    layout = pd.DataFrame(
        {"well": curves.curve, "compound": ["DMSO"] * 3 + ["X"] * 14, heading: cells}
    )
    doses = mp.with_layout(curves, layout).dose.values[3::2]
    assert doses * micromolar == pytest.approx(DOSES, rel=1e-3)


def test_a_power_or_a_fraction_in_a_name_is_not_read_as_its_last_number():
    names = ["X 10^-6 M", "X 10^−7 M", "Y log -6 M", "Z 3x10^-6 M", "W 1/3 µM"]
    doses = mp.summarise(plate([(name, 1) for name in names])).dose
    np.testing.assert_array_equal(doses, [1e-6, 1e-7, np.nan, np.nan, np.nan])


@pytest.mark.filterwarnings("ignore::mtplate.FitWarning")
def test_a_plate_may_last_longer_than_a_run():
    found = contrast("long_run").table.set_index("measure")
    assert found.low["half_time"] < 2.05 and 1.9 < found.ratio["half_time"] < 2.3
    known = mt.Parameters(gamma=0, beta=0), mt.Start(p=10, polymer=0)
    result = mp.fit(hard("long_run"), *known, mechanism="branching", control="DMSO")
    assert result.comparison.model_percent.max() < 6


@pytest.mark.filterwarnings("ignore::mtplate.FitWarning")
@pytest.mark.slow
def test_compare_takes_no_treatment_for_the_control():
    assert all(
        map(is_only_a_control, ["DMSO", "0.5% DMSO", "WT only", "negative control", "ctrl_2"])
    )
    assert not any(map(is_only_a_control, ["WT + taxol", "taxol in DMSO", "positive control", "x"]))
    wells, start = [("WT + taxol", 1), ("taxol in DMSO", 0.5)] * 2, mt.Start(p=20, polymer=0)
    with pytest.raises(ValueError, match="name one as control"):
        mp.compare(plate(wells), start=start)
    assert (
        "so WT was taken as one"
        in mp.compare(plate(wells + [("WT", 1)] * 2), start=start).conclusion
    )


@pytest.mark.slow
def test_a_long_list_of_384_wells_on_clocks_of_their_own_is_read_and_a_longer_one_gets_advice():
    def listed(reads):
        wells = [f"{row}{column}" for row in "ABCDEFGHIJKLMNOP" for column in range(1, 25)]
        lines = (f"{wells[k % 384]},{k / 8},{k * k % 997 / 7:.2f}\n" for k in range(384 * reads))
        return io.BytesIO(("Well,Time (s),Value\n" + "".join(lines)).encode())

    assert mp.read_curves(listed(120)).count("t").values.tolist() == [120] * 384
    with pytest.raises(ValueError, match="one cycle the same time"):
        mp.read_curves(listed(180))


def test_swinging_wells_have_the_rate_of_their_first_rise_and_say_so():
    found = contrast("swinging")
    swinging = found.summary[found.summary.condition == "swings"]
    assert swinging.max_rate.values == pytest.approx(0.29, rel=0.1)
    assert found.summary.note.str.contains("swings").tolist() == [False] * 3 + [True] * 9
    assert "Curves of swings swing" in found.conclusion


@pytest.mark.parametrize("reading", mt.paper.READINGS.values(), ids=list(mt.paper.READINGS))
@pytest.mark.parametrize(("interval", "noise"), [(0.1, 0), (0.1, 0.05), (0.5, 0.1)])
def test_the_models_own_curves_keep_their_readings_and_their_rate(reading, interval, noise):
    inputs = mt.vary(**reading, p=10, polymer=0)
    run = mt.simulate(*inputs, times=np.arange(6001) / 100, refine=False)
    polymer = run.capped + run.uncapped
    first_rise = polymer.sel(t=slice(polymer.sel(t=slice(15)).idxmax().item()))
    read = polymer[:: round(100 * interval)]
    read = read + np.random.default_rng(0).normal(0, noise, read.shape)
    table, (kept,), _ = summarised(read)
    assert table.max_rate[0] == pytest.approx(np.gradient(first_rise, 0.01).max(), rel=0.12)
    assert len(kept.t) > 0.87 * len(read)


def test_a_spoiled_blank_is_named_and_not_subtracted():
    with pytest.warns(UserWarning, match="the blank A9 rose unlike"):
        found = contrast("spoiled_blank")
    assert found.table.set_index("measure").ratio["rise"] == pytest.approx(0.5, abs=0.02)
    assert "The blank A9" in found.conclusion


@pytest.mark.parametrize(
    ("rises", "subtracted", "warning"),
    [
        ([0, 1], "W2", "W3 rose unlike"),
        ([0, 1, 1], "W2", "rose unlike"),
        ([0, 0, 0.15], "W2, W3", "W4 rose unlike"),
        ([0, 0.1, 0.1], "W2, W3, W4", None),
        ([0, 0, 0], "W2, W3, W4", None),
        ([0.8], "W2", "got no tubulin"),
    ],
)
def test_blanks_are_judged_as_replicates(rises, subtracted, warning, recwarn):
    wells = plate([("DMSO", 1), ("DMSO", 1), *(("blank", rise) for rise in rises)])
    wells[2, 30] += 0.5  # a bubble spoils no blank
    layout = pd.DataFrame({"well": wells.curve, "condition": wells.condition})
    curves = mp.with_layout(wells.drop_vars("condition"), layout)
    assert curves.condition.attrs["blanks"] == subtracted
    assert [warning in str(one.message) for one in recwarn] == [True] * bool(warning)


def test_a_late_rise_is_a_delay():
    found = contrast("late_rise")
    assert found.summary.note.tolist() == [""] * 3 + ["still rising"] * 3
    assert "late delays assembly" in found.conclusion
    assert "lowers" not in found.conclusion and "inhibits" not in found.conclusion


@pytest.mark.parametrize("seed", range(5))
def test_faint_late_rises_are_told_from_wells_that_drift_or_end_in_a_bubble(seed):
    late = [("late", share * expit((T - 62) / 2.5)) for share in (0.3, 0.5, 2)]
    flat = [("creeps", 0.001 * T), ("settles", 0.05 * np.exp(-T / 5)), ("bubble", 0.2 * (T > 59))]
    table = mp.summarise(plate([("DMSO", 1)] * 2 + late + flat * 3, seed, noise=0.003))
    assert table.note[2:5].str.contains("still rising").all()
    assert table.half_time[5:].isna().all()


def test_rounded_readings_that_dip_and_come_back_never_rose():
    digits = [10, 8, 8, 6, 7, 7, *[8] * 6, 7, *[8] * 7]
    (note,) = mp.summarise(xr.DataArray(np.divide(digits, 1000), {"t": 4.0 * np.arange(20)})).note
    assert note == "never rose"
