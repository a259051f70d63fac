"""`couplet gaussian` and `couplet resample`, against closed forms."""

import io

import numpy as np
import pytest
from scipy import stats
from test_cli_program import couplet, couplet_json

COUNT = 40_000
COVARIANCE = np.array([[2.0, -1.0], [-1.0, 3.0]])


def as_flag(matrix):
    return ";".join(",".join(map(str, row)) for row in np.atleast_2d(matrix))


def csv_output(*arguments):
    text = couplet(*arguments, "--output", "-").stdout
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True)


def assert_rate(rate, exact):
    assert abs(rate - exact) < 4 * np.sqrt(exact * (1 - exact) / COUNT)


@pytest.mark.parametrize(
    ("spread", "matrix"),
    [
        ("covariance", COVARIANCE),
        ("cholesky", np.linalg.cholesky(COVARIANCE)),
        ("precision", np.linalg.inv(COVARIANCE)),
    ],
)
def test_each_spread_gives_the_maximal_meeting_rate(spread, matrix):
    shift = np.array([-1.0, 0.5])
    laws = (f"--p-{spread}", as_flag(matrix), f"--q-{spread}", as_flag(matrix))
    result = couplet_json(
        "gaussian", *laws, "--q-mean", as_flag(shift), "--count", COUNT, "--seed", 1
    )
    distance = np.sqrt(shift @ np.linalg.solve(COVARIANCE, shift))
    assert_rate(result["meeting_rate"], 2 * stats.norm.cdf(-distance / 2))
    deviations = np.sqrt(np.diag(COVARIANCE))
    assert np.all(np.abs(result["y"]["mean"] - shift) < 4 * deviations / np.sqrt(COUNT))
    assert np.all(np.abs(result["x"]["std_dev"] / deviations - 1) < 4 / np.sqrt(2 * COUNT))


def test_the_csv_holds_the_pairs_that_are_summarised():
    job = ("gaussian", "--q-mean", "1,0", "--q-std-dev", "1,2", "--seed", 2)
    job += ("--method", "rejection", "--ensemble-size", 2, "--envelope", "isotropic")
    pairs, summary = csv_output(*job), couplet_json(*job)
    assert np.array_equal(pairs["met"], (pairs["x1"] == pairs["y1"]) & (pairs["x2"] == pairs["y2"]))
    assert pairs["met"].mean() == pytest.approx(summary["meeting_rate"])
    assert pairs["rounds"].mean() == pytest.approx(summary["mean_rounds"])
    assert pairs["y2"].std(ddof=1) == pytest.approx(summary["y"]["std_dev"][1])
    assert np.array_equal(csv_output(*job, "--first", 9000, "--count", 1000), pairs[9000:])


def test_the_printed_seed_repeats_a_run():
    first = couplet_json("gaussian", "--q-mean", 1)
    assert couplet_json("gaussian", "--q-mean", 1, "--seed", first["seed"]) == first
    assert couplet_json("gaussian", "--q-mean", 1)["seed"] != first["seed"]


def test_analyze_gives_the_envelope():
    result = couplet_json("gaussian", "--p-std-dev", "1,3", "--q-std-dev", "2,1", "--analyze")
    assert np.allclose(result["envelope_covariance"], np.diag([4, 9]))
    assert np.allclose(result["envelope_variances"], [4, 9])
    assert (result["log_m_p"], result["log_m_q"]) == pytest.approx((np.log(2), np.log(3)))


def test_resample_reads_log_weights_from_a_file(tmp_path):
    (tmp_path / "x.csv").write_text(f"log_weight\n-inf\n0\n{np.log(3)}\n")
    weights = ("--x", f"@{tmp_path / 'x.csv'}", "--y", "-5,-5,-5", "--log")
    pairs = csv_output("resample", *weights, "--count", COUNT, "--seed", 3)
    assert 0 not in pairs["x"]
    assert_rate(np.mean(pairs["x"] == 2), 3 / 4)
    assert_rate(np.mean(pairs["y"] == 0), 1 / 3)
    assert_rate(pairs["met"].mean(), 1 / 4 + 1 / 3)


def test_resample_passes_on_its_options():
    weights = ("resample", "--x", "1,1,1,1", "--y", "1,1,1,1", "--resampler", "rejection")
    assert list(csv_output(*weights, "--own-index-first")["x"]) == [0, 1, 2, 3]
    assert "y.bound" in couplet(*weights, "--y-bound", 0.5, code=1).stderr
    assert "meeting rate 1." in couplet(*weights, "--ensemble-size", 4).stdout
