"""The one-dimensional families and their couplings, against SciPy."""

import numpy as np
import pytest
from checks import ERRORS, assert_follows, assert_mean, assert_rate
from couplet import Beta, Exponential, Gamma, InverseGamma, InverseGaussian, Normal
from scipy import stats


def normal(mean=0.0, std_dev=1.0, lower=-np.inf, upper=np.inf):
    bounds = (lower - mean) / std_dev, (upper - mean) / std_dev
    return Normal(mean, std_dev, lower, upper), stats.truncnorm(*bounds, mean, std_dev)


def exponential(rate):
    return Exponential(rate), stats.expon(scale=1 / rate)


def gamma(shape, rate):
    return Gamma(shape, rate), stats.gamma(shape, scale=1 / rate)


def inverse_gamma(shape, scale):
    return InverseGamma(shape, scale), stats.invgamma(shape, scale=scale)


def inverse_gaussian(mean, shape):
    return InverseGaussian(mean, shape), stats.invgauss(mean / shape, scale=shape)


def beta(alpha, second):
    return Beta(alpha, second), stats.beta(alpha, second)


PAIRS = {
    "normals": (normal(0, 1), normal(1, 2)),
    "normals of one width": (normal(0, 2), normal(1, 2)),
    "large means": (normal(1e9, 1), normal(1e9 + 1, 1.5)),
    "overlapping cuts": (normal(0, 1, -1, 0.5), normal(0, 1, -0.2, 3)),
    "nested cuts": (normal(1, 2, 0, 2), normal(1, 2, upper=3)),
    "beyond 40": (normal(lower=40), normal(0.1, lower=40.01)),
    "below -100": (normal(lower=-101, upper=-100), normal(0, 1.3, -101, -100)),
    "narrow cuts": (normal(lower=3, upper=3.001), normal(1, lower=3.0005, upper=3.002)),
    "exponentials": (exponential(1), exponential(2.5)),
    "gammas": (gamma(2, 1), gamma(3.5, 1.2)),
    "small gammas": (gamma(0.05, 1), gamma(0.08, 3)),
    "large gammas": (gamma(1e5, 1), gamma(1.002e5, 1)),
    "inverse gammas": (inverse_gamma(3, 2), inverse_gamma(0.7, 1)),
    "inverse Gaussians": (inverse_gaussian(1, 0.2), inverse_gaussian(2, 5)),
    "peaked inverse Gaussians": (inverse_gaussian(1, 2000), inverse_gaussian(1.02, 1000)),
    "betas": (beta(2, 5), beta(0.6, 0.5)),
    "extreme betas": (beta(0.1, 300), beta(0.2, 20_000)),
    "large betas": (beta(30_000, 20_000), beta(30_200, 20_000)),
    "normal and gamma": (normal(1, 1), gamma(2, 2)),
    "beta and exponential": (beta(2, 2), exponential(2)),
    "inverse Gaussian and inverse gamma": (inverse_gaussian(1, 3), inverse_gamma(4, 3)),
}


def shared_mass(p, q, c, draws):
    """The integral of min(q, c p), over cells that are fine wherever there are draws."""
    edges = np.concatenate([[-np.inf], np.sort(draws)[::20], [np.inf]])
    return np.minimum(np.diff(q.cdf(edges)), c * np.diff(p.cdf(edges))).sum()


@pytest.mark.parametrize("name", PAIRS)
def test_marginals_and_meeting_rates(client, name):
    (p, law_p), (q, law_q) = PAIRS[name]
    loop_free = name in ("normals of one width", "nested cuts")
    for options, c in [
        ({}, 1 if loop_free else 0.99),
        ({"method": "maximal"}, 1),
        ({"method": "thorisson", "c": 0.7}, 0.7),
    ]:
        pairs = client.sample_univariate(p, q, 50_000, seed=1, **options)
        assert_follows(pairs.x, law_p.cdf)
        assert_follows(pairs.y, law_q.cdf)
        assert_rate(pairs.met, shared_mass(law_p, law_q, c, np.append(pairs.x, pairs.y)))
        np.testing.assert_array_equal(pairs.met, pairs.x == pairs.y)
        assert_mean(pairs.rounds, 1 if loop_free and c == 1 else 2)


@pytest.mark.parametrize("name", PAIRS)
def test_common_and_antithetic_draws_share_their_level(client, name):
    (p, law_p), (q, law_q) = PAIRS[name]
    # A draw near 1e9 is rounded to 1e-7.
    tolerance = 1e-6 if name == "large means" else 1e-9
    common = client.sample_univariate(p, q, 2000, method="common_random", seed=1)
    assert_follows(common.x, law_p.cdf)
    np.testing.assert_allclose(law_p.cdf(common.x), law_q.cdf(common.y), atol=tolerance)
    opposite = client.sample_univariate(p, q, 2000, method="antithetic", seed=1)
    np.testing.assert_allclose(law_p.cdf(opposite.x), law_q.sf(opposite.y), atol=tolerance)


@pytest.mark.parametrize("spacing", ["stratified", "systematic"])
def test_spacing_puts_one_level_in_each_cell(client, spacing):
    pairs = client.sample_univariate(
        Normal(np.zeros(2000)), Exponential(1), 8, method="antithetic", spacing=spacing, seed=1
    )
    cells, within = np.divmod(8 * stats.norm.cdf(pairs.x), 1)
    assert (cells == np.arange(8)).all()
    assert_follows(within[:, 3], stats.uniform.cdf)
    assert np.allclose(within[:, 0], within[:, 7]) == (spacing == "systematic")


@pytest.mark.parametrize(
    "starts", [(6, 6), (6, 6.001), (7, 6), (-2, 1), (-1, -3), (0, 0.5), (40, 40.01)]
)
@pytest.mark.parametrize("size", [1, 8])
def test_rejection_on_tails(client, starts, size):
    for sign in (1, -1):
        side = "lower" if sign > 0 else "upper"
        (p, law_p), (q, law_q) = (normal(3, 2, **{side: 3 + 2 * sign * z}) for z in starts)
        pairs = client.sample_univariate(
            p, q, 50_000, method="rejection", ensemble_size=size, seed=1
        )
        assert_follows(pairs.x, law_p.cdf)
        assert_follows(pairs.y, law_q.cdf)
        overlap = np.exp(stats.norm.logsf(max(starts)) - stats.norm.logsf(min(starts)))
        assert 0 < pairs.met.mean() <= overlap + ERRORS * np.sqrt(overlap * (1 - overlap) / 50_000)
        assert pairs.met.all() == (starts[0] == starts[1])


def test_shapes_so_small_that_draws_underflow(client):
    pairs = client.sample_univariate(
        Gamma(1e-3, 1), Gamma(2e-3, 1), 100_000, method="maximal", seed=1
    )
    for draws, shape in ((pairs.x, 1e-3), (pairs.y, 2e-3)):
        for edge in (1e-300, 1e-100, 1e-5):
            assert_rate(draws < edge, stats.gamma.cdf(edge, shape))
