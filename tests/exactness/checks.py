"""Tests of samples against laws.

Each gives a right sampler about one chance in a million to fail, because there are thousands. A
comparison with a reference value allows four standard errors.
"""

import numpy as np
from scipy import linalg, stats

FALSE_ALARM = 1e-6
ERRORS = 5


def assert_follows(sample, cdf):
    assert np.isfinite(sample).all()
    assert stats.ks_1samp(sample, cdf, method="asymp").pvalue > FALSE_ALARM


def assert_mean(sample, mean):
    sample = np.asarray(sample, float)
    error = sample.std(axis=0, ddof=1) / np.sqrt(len(sample))
    assert (np.abs(sample.mean(axis=0) - mean) <= ERRORS * error).all(), (sample.mean(axis=0), mean)


def assert_rate(events, probability):
    count = round(float(np.sum(events)))
    assert stats.binomtest(count, np.size(events), min(probability, 1)).pvalue > FALSE_ALARM


def assert_reference(sample, reference):
    """`reference` is a value and its standard error."""
    value, error = reference
    combined = np.hypot(error, np.std(sample) / np.sqrt(len(sample)))
    assert abs(np.mean(sample) - value) <= 4 * combined, (np.mean(sample), reference)


def assert_frequencies(sample, weights):
    weights = np.asarray(weights) / np.sum(weights)
    counts = np.bincount(np.ravel(sample), minlength=len(weights))
    assert not counts[weights == 0].any()
    expected = np.size(sample) * weights
    common = expected >= 10
    cells = [np.append(side[common], side[~common].sum()) for side in (counts, expected)]
    if cells[1][-1] < 10:
        cells = [np.append(side[:-2], side[-2:].sum()) for side in cells]
    assert len(cells[0]) == 1 or stats.chisquare(*cells).pvalue > FALSE_ALARM


def assert_gaussian(draws, mean, factor):
    """Whitens by the lower `factor`, and tests some directions and the squared length."""
    white = linalg.solve_triangular(factor, (draws - mean).T, lower=True)
    for direction in (white[0], white[-1], white.sum(0) / np.sqrt(len(white))):
        assert_follows(direction, stats.norm.cdf)
    assert_follows((white**2).sum(0), stats.chi2(len(white)).cdf)


def assert_estimates(result, mean, second_moment=None):
    assert (np.abs(result.mean - mean) <= ERRORS * result.std_error).all(), (result.mean, mean)
    if second_moment is not None:
        assert_mean(result.second_moments, second_moment)


def coupling_named(name):
    """The keywords for a name in the reference values, such as `rejection_n4`."""
    if name.startswith("rejection_n"):
        return {"method": "rejection", "ensemble_size": int(name.removeprefix("rejection_n"))}
    if name.startswith("thorisson_c"):
        return {"method": "thorisson", "c": float(name.removeprefix("thorisson_c"))}
    return {} if name == "default" else {"method": name}


def random_covariance(rng, d, condition=None):
    if condition is None:
        root = rng.normal(size=(d, d))
        return root @ root.T / d + np.eye(d)
    rotation = stats.ortho_group.rvs(d, random_state=rng)
    return rotation * np.geomspace(1, 1 / condition, d) @ rotation.T
