"""Every figure in expected.json, which comes from an independent implementation."""

import couplet
import numpy as np
import pytest
from checks import assert_mean, assert_rate, assert_reference, coupling_named
from couplet import Gaussian, Kernel
from transposed_mala import TransposedManifoldMala, rows

HEART_START = Gaussian(np.zeros(14), std_dev=0.25)


@pytest.mark.parametrize("d", range(1, 7))
def test_gaussian_meeting_rates(client, expected, d):
    p, q = Gaussian(np.zeros(d), 2 * np.eye(d)), Gaussian(np.ones(d), 3 * np.eye(d))
    for name, reference in expected["meeting probability, N(0, 2I) with N(1, 3I)"][
        f"d={d}"
    ].items():
        pairs = client.sample_gaussian(p, q, 200_000, seed=1, **coupling_named(name))
        assert_reference(pairs.met, reference)


def test_gaussian_tails(client, expected):
    for name, reference in expected["tails of N(0,1), X > 6 and Y > eta"].items():
        p, q = couplet.Normal(lower=6), couplet.Normal(lower=float(name.removeprefix("eta=")))
        for method in (None, "maximal", "thorisson", "rejection"):
            pairs = client.sample_univariate(p, q, 200_000, method=method, seed=1)
            assert_mean(pairs.y, reference["mean_y"])
            if method != "rejection":
                assert_rate(pairs.met, reference["overlap"])
            else:
                # Its envelopes accept 98.7% of proposals here, so it loses few pairs.
                error = 4 * np.sqrt(reference["overlap"] / len(pairs.met))
                assert -error <= reference["overlap"] - pairs.met.mean() <= error + 0.013


@pytest.mark.parametrize("block", [1, 5, 10])
def test_gibbs_meeting_times(client, expected, block):
    table = expected["two-block Gibbs, lag 0, start N(0, I): mean meeting time"]
    start = Gaussian(np.zeros(2 * block), std_dev=1)
    for name, reference in table[f"block_dimension={block}"].items():
        kernel = Kernel("gibbs", **coupling_named(name))
        run = client.run_chains(
            couplet.TwoBlock(block), 40_000, kernel=kernel, start=start, lag=0, seed=1
        )
        assert_reference(run.meeting_times, reference)


def test_manifold_mala_meeting_times(client, expected, heart):
    table = expected["data/heart.csv"][
        "manifold MALA, step size 1, lag 0, start N(0, I/16): meeting time"
    ]
    for name, reference in table.items():
        coupling = {"full_kernel": True} if name == "full_kernel" else coupling_named(name)
        kernel = Kernel("manifold_mala", step_size=1, **coupling)
        target = couplet.Regression("logistic", *heart)
        run = client.run_chains(target, 20_000, kernel=kernel, start=HEART_START, lag=0, seed=1)
        assert_reference(run.meeting_times, reference["mean"])
        assert np.median(run.meeting_times) == pytest.approx(reference["q5_q50_q95"][1], abs=1)


def test_untuned_posterior_means(client, expected, heart):
    reference = expected["data/heart.csv"]
    run = client.estimate(couplet.Regression("logistic", *heart), replicates=2000, seed=1)
    error = np.hypot(run.std_error, reference["largest_std_error"])
    assert (np.abs(run.mean - reference["posterior_mean"]) <= 4 * error).all()
    np.testing.assert_allclose(run.std_dev, reference["posterior_sd"], rtol=0.02)


def test_the_chain_behind_the_papers_table(client, expected, heart):
    (table,) = (value for key, value in expected["data/heart.csv"].items() if "Table 1" in key)
    for name, reference in table.items():
        chain, times = TransposedManifoldMala(*heart), []
        x, y = chain.start(3000), chain.start(3000)
        for time in range(1, 10_000):
            if name == "full_kernel":
                x, y = chain.full_kernel_step(x, y)
            else:
                options = coupling_named(name) | {"seed": time}
                x, y = chain.coupled_proposal_step(
                    x, y, lambda p, q, o=options: client.sample_gaussian(p, q, 1, **o)
                )
            apart = (x["point"] != y["point"]).any(1)
            times += [time] * int((~apart).sum())
            x, y = rows(x, apart), rows(y, apart)
            if not apart.any():
                break
        assert len(times) == 3000
        assert_reference(times, reference["mean"])
