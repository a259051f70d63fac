"""Marginals, meeting rates and rounds of the Gaussian couplings."""

import couplet
import numpy as np
import pytest
from checks import (
    ERRORS,
    assert_follows,
    assert_frequencies,
    assert_gaussian,
    assert_mean,
    assert_rate,
    random_covariance,
)
from couplet import Gaussian
from scipy import integrate, linalg, stats

WITH_DENSITY = [
    {},
    {"method": "maximal"},
    {"method": "maximal", "c": 0.5},
    {"method": "rejection"},
    {"method": "rejection", "ensemble_size": 7},
    {"method": "thorisson"},
    {"method": "thorisson", "c": 0.9},
    {"method": "fixed_cost"},
    {"method": "transport"},
]
WITHOUT_DENSITY = [{"method": name} for name in ("common_random", "antithetic", "independent")]
ISOTROPIC = [{"method": "rejection", "envelope": "isotropic", "ensemble_size": n} for n in (1, 4)]


def named(options):
    return "-".join(map(str, options.values())) or "default"


def assert_marginals(client, means, factors, count, options, laws=None):
    laws = laws or [Gaussian(m, cholesky=f) for m, f in zip(means, factors, strict=True)]
    pairs = client.sample_gaussian(*laws, count, seed=2, **options)
    assert_gaussian(pairs.x, means[0], factors[0])
    assert_gaussian(pairs.y, means[1], factors[1])
    np.testing.assert_array_equal(pairs.met, (pairs.x == pairs.y).all(1))
    return pairs


@pytest.mark.parametrize("options", WITH_DENSITY + WITHOUT_DENSITY + ISOTROPIC, ids=named)
def test_both_marginals_on_random_laws(client, options):
    rng = np.random.default_rng(1)
    for d, count, apart in [(1, 400_000, 1), (3, 200_000, 0.5), (3, 50_000, 0), (6, 50_000, 3)]:
        factors = [np.linalg.cholesky(random_covariance(rng, d)) for _ in range(2)]
        assert_marginals(client, apart * rng.normal(size=(2, d)), factors, count, options)


@pytest.mark.parametrize("options", WITH_DENSITY[:3] + WITHOUT_DENSITY[:1], ids=named)
def test_each_pair_follows_laws_of_its_own(client, options):
    rng = np.random.default_rng(3)
    means = rng.normal(size=(2, 40_000, 3))
    factors = 0.5 * np.tril(rng.normal(size=(2, 40_000, 3, 3)), -1)
    factors += np.eye(3) * rng.uniform(0.5, 2, size=(2, 40_000, 1, 3))
    laws = [Gaussian(m, cholesky=f) for m, f in zip(means, factors, strict=True)]
    pairs = client.sample_gaussian(*laws, 1, seed=2, **options)
    for draws, mean, factor in zip((pairs.x, pairs.y), means, factors, strict=True):
        white = np.linalg.solve(factor, (draws[:, 0] - mean)[..., None])[..., 0]
        assert_gaussian(white, np.zeros(3), np.eye(3))


def test_a_bad_factor_deep_in_a_batch_is_named(client):
    factors = np.tile(np.tril(np.ones((3, 3))), (2000, 1, 1))
    good = Gaussian(np.zeros(3), cholesky=factors.copy())
    factors[1234, 0, 2] = 0.5
    message = r"q\.cholesky of batch item 1234 has 0\.5 at \[0, 2\]"
    with pytest.raises(couplet.InvalidArgumentError, match=message):
        client.sample_gaussian(good, Gaussian(np.ones(3), cholesky=factors), 1)


def awkward_laws():
    rng = np.random.default_rng(2)
    nudge = np.eye(4) + 0.2 * np.tril(rng.normal(size=(4, 4)))
    plain = np.linalg.cholesky(random_covariance(rng, 4))
    for name, centre, factor in [
        ("condition 1e12", 0, np.linalg.cholesky(random_covariance(rng, 4, 1e12))),
        ("scales 1e8 apart", 0, np.array([[1e-4], [1e4], [1], [1e2]]) * plain),
        ("means of 1e9", 1e9, plain),
        ("tiny scales", 0, 1e-120 * plain),
    ]:
        yield pytest.param(
            [centre + factor @ rng.normal(size=4) / 2 for _ in range(2)],
            [factor, factor @ nudge],
            id=name,
        )


@pytest.mark.parametrize(("means", "factors"), list(awkward_laws()))
def test_awkward_laws_are_ordinary(client, means, factors):
    laws = [Gaussian(m, f @ f.T) for m, f in zip(means, factors, strict=True)]
    # The same pair of laws in the coordinates where p is standard.
    gap = linalg.solve_triangular(factors[0], means[1] - means[0], lower=True)
    relative = linalg.solve_triangular(factors[0], factors[1], lower=True)
    tame = Gaussian(np.zeros(4), std_dev=1), Gaussian(gap, cholesky=np.tril(relative))
    for options in WITH_DENSITY:
        pairs = assert_marginals(client, means, factors, 20_000, options, laws)
        assert_mean(
            pairs.met.astype(float) - client.sample_gaussian(*tame, 20_000, seed=3, **options).met,
            0,
        )


def test_laws_too_far_apart_to_compare_keep_their_marginals(client):
    means, factors = [np.zeros(2), np.zeros(2)], [np.eye(2), np.diag([1e-9, 1e-30])]
    for options in WITH_DENSITY:
        assert not assert_marginals(client, means, factors, 20_000, options).met.any()
        far = client.sample_gaussian(
            Gaussian([0, 0], std_dev=1), Gaussian([1e300, 0], std_dev=1), 20_000, seed=1, **options
        )
        assert_gaussian(far.x, 0, np.eye(2))
        assert_follows(far.y[:, 1], stats.norm.cdf)


def test_every_spread_gives_the_same_draws(client):
    covariance = random_covariance(np.random.default_rng(3), 5)
    factor = np.linalg.cholesky(covariance)
    spreads = [{"cholesky": factor * [1, -1, 1, -1, 1]}, {"precision": np.linalg.inv(covariance)}]
    for spread in spreads:
        p, q = Gaussian(np.zeros(5), covariance), Gaussian(np.zeros(5), **spread)
        pairs = client.sample_gaussian(p, q, 100, method="common_random")
        np.testing.assert_allclose(pairs.x, pairs.y, atol=1e-12)
        assert client.sample_gaussian(p, q, 10_000).met.all()
    rounded = (covariance * (1 + 1e-7 * np.tri(5))).astype(np.float32)
    assert_gaussian(
        client.sample_gaussian(Gaussian(np.zeros(5), rounded), q, 20_000, seed=1).x, 0, factor
    )


def test_a_million_independent_coordinates_need_no_matrix(client):
    d = 1_000_000
    pairs = client.sample_gaussian(
        Gaussian(np.zeros(d), std_dev=1), Gaussian(np.ones(d), std_dev=2), 1, seed=1
    )
    assert_follows(pairs.y[0], stats.norm(1, 2).cdf)


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_a_singular_covariance_works_only_without_a_density(client, precision):
    rng = np.random.default_rng(4)
    for d, rank in [(2, 1), (5, 3), (30, 29), (30, 4)]:
        root = rng.normal(size=(d, rank))
        covariance = (root @ root.T).astype(precision)
        laws = Gaussian(np.zeros(d), covariance), Gaussian(np.ones(d), np.zeros((d, d)))
        for options in WITHOUT_DENSITY:
            pairs = client.sample_gaussian(*laws, 5000, seed=1, **options)
            noise = np.linalg.lstsq(root, pairs.x.T)[0].T
            np.testing.assert_allclose(
                noise @ root.T, pairs.x, atol=1e-6 if precision is np.float64 else 0.02
            )
            assert_gaussian(noise, 0, np.eye(rank))
            assert (pairs.y == 1).all()
        if precision is np.float64:
            with pytest.raises(couplet.InvalidArgumentError, match=r"p\.covariance is singular"):
                client.sample_gaussian(*laws, 1)


def test_meeting_rates_in_one_dimension(client):
    p, q = stats.norm(0, 1), stats.norm(0.7, 1.6)

    def shared_mass(c):
        return integrate.quad(lambda x: min(q.pdf(x), c * p.pdf(x)), -12, 12, limit=200)[0]

    def draw(**options):
        laws = Gaussian([0], std_dev=1), Gaussian([0.7], std_dev=1.6)
        return client.sample_gaussian(*laws, 1_000_000, seed=1, **options)

    assert_rate(draw().met, 0.99 * shared_mass(1))
    for c in (1, 0.6):
        maximal, thorisson = draw(method="maximal", c=c), draw(method="thorisson", c=c)
        assert_rate(maximal.met, c * shared_mass(1))
        assert_mean(maximal.rounds, 2)
        assert_rate(thorisson.met, shared_mass(c))
        assert_mean(thorisson.rounds, 2)


def test_thorissons_rounds_at_equal_laws(client):
    p = Gaussian([0, 0], std_dev=1)
    rounds = client.sample_gaussian(p, p, 1_000_000, method="thorisson", c=0.8, seed=1).rounds
    assert_mean((rounds - 2.0) ** 2, 2 * 0.8 / (1 - 0.8))


def test_transport_attains_the_wasserstein_distance(client):
    rng = np.random.default_rng(5)
    first, second = random_covariance(rng, 6, 100), random_covariance(rng, 6)
    pairs = client.sample_gaussian(
        Gaussian(np.zeros(6), first), Gaussian(np.ones(6), second), 1000, method="transport"
    )
    root = linalg.sqrtm(first)
    transport = np.linalg.solve(root, np.linalg.solve(root, linalg.sqrtm(root @ second @ root)).T)
    np.testing.assert_allclose(pairs.y, 1 + pairs.x @ transport, atol=1e-9)


def random_pairs(count):
    rng = np.random.default_rng(6)
    for _ in range(count):
        d = rng.integers(1, 6)
        apart = rng.choice([0, 0.3, 1]) / np.sqrt(d)
        yield [Gaussian(apart * rng.normal(size=d), random_covariance(rng, d)) for _ in range(2)]


@pytest.mark.parametrize("envelope", ["optimal", "isotropic"])
def test_the_papers_bounds_hold_and_rounds_are_geometric(client, envelope):
    count = 20_000
    for p, q in random_pairs(15):
        for size in (1, 5):
            options = {"envelope": envelope, "ensemble_size": size}
            analysis = client.analyze_gaussian(p, q, **options)
            pairs = client.sample_gaussian(p, q, count, method="rejection", seed=1, **options)
            most = analysis.mean_rounds_upper_bound
            assert pairs.rounds.mean() <= most + ERRORS * np.sqrt((most**2 - most) / count)
            steps = np.arange(1, pairs.rounds.max() + 100)
            assert_frequencies(pairs.rounds - 1, stats.geom.pmf(steps, 1 / pairs.rounds.mean()))
            slack = ERRORS * np.sqrt(0.25 / count)
            assert pairs.met.mean() <= analysis.meeting_upper_bound + slack
            assert pairs.met.mean() >= analysis.meeting_lower_bound - slack


@pytest.mark.parametrize("envelope", ["optimal", "isotropic"])
def test_the_analysis_matches_its_definition(client, envelope):
    for p, q in random_pairs(10):
        analysis = client.analyze_gaussian(p, q, envelope=envelope)
        values, vectors = linalg.eigh(q.covariance, p.covariance)
        basis = p.covariance @ vectors
        cover = basis * np.maximum(values, 1) @ basis.T
        if envelope == "isotropic":
            cover = max(linalg.norm(law.covariance, 2) for law in (p, q)) * np.eye(len(cover))
        np.testing.assert_allclose(analysis.envelope_covariance, cover, atol=1e-10)
        np.testing.assert_allclose(analysis.envelope_variances, np.diag(cover))
        # The lower bound is the mean over the envelopes' overlap of both acceptance probabilities.
        points = np.random.default_rng(1).multivariate_normal(p.mean, cover, 100_000)
        hats = [stats.multivariate_normal(law.mean, cover).pdf(points) for law in (p, q)]
        product = np.minimum(1, hats[1] / hats[0])
        for law, hat, log_m in zip((p, q), hats, (analysis.log_m_p, analysis.log_m_q), strict=True):
            assert log_m == pytest.approx(
                np.log(linalg.det(cover) / linalg.det(law.covariance)) / 2, abs=1e-10
            )
            product *= (
                stats.multivariate_normal(law.mean, law.covariance).pdf(points)
                / hat
                / np.exp(log_m)
            )
        assert_mean(product, analysis.meeting_lower_bound)


def test_the_suggested_ensemble_gives_nine_tenths_of_the_limit(client):
    # In the last pair, equation (10) of the paper alone would suggest 2 and give about half.
    slightly_narrower = (
        Gaussian(np.zeros(200), 0.99 * np.eye(200)),
        Gaussian(np.zeros(200), np.eye(200)),
    )
    for p, q in [*random_pairs(8), slightly_narrower]:
        analysis = client.analyze_gaussian(p, q)
        cover = analysis.envelope_covariance
        points = np.random.default_rng(1).multivariate_normal(p.mean, cover, 20_000)
        hats = [stats.multivariate_normal(law.mean, cover).logpdf(points) for law in (p, q)]
        own = [stats.multivariate_normal(law.mean, law.covariance).logpdf(points) for law in (p, q)]
        limit = np.exp(
            np.minimum(0, hats[1] - hats[0]) + np.minimum(own[0] - hats[0], own[1] - hats[1])
        ).mean()
        size = int(analysis.suggested_ensemble_size)
        assert (
            client.sample_gaussian(
                p, q, 20_000, method="rejection", ensemble_size=size, seed=1
            ).met.mean()
            >= 0.9 * limit
        )
