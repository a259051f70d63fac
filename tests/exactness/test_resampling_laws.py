"""Weights that strain floating point, and what each scheme promises."""

import numpy as np
import pytest
from checks import ERRORS, assert_frequencies, assert_mean, assert_rate
from couplet import Weights

SCHEMES = [
    {"resampler": name}
    for name in ("maximal", "rejection", "systematic", "stratified", "multinomial")
]
SCHEMES.append({"resampler": "rejection", "ensemble_size": 4})
X = np.array([0, 3, 1, 0, 0, 4, 2, 0.0])
Y = np.array([1, 0, 2, 0, 5, 1, 1, 0.0])


def as_logs(weights, shift):
    with np.errstate(divide="ignore"):
        return Weights(log=np.log(weights) + shift)


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_awkward_weights_are_ordinary(client, scheme):
    for x, y in [
        (as_logs(X, -1e5), as_logs(Y, 1e5)),
        (X * 5e-324, Y * 3e307),
        (X / 10 * (1 - 1e-9), as_logs(Y, 0)),
    ]:
        drawn = client.resample(x, y, 200_000, seed=1, **scheme)
        assert_frequencies(drawn.x, X)
        assert_frequencies(drawn.y, Y)


def test_one_heavy_particle_among_a_million(client):
    x, y = np.full((2, 2**20), -60.0)
    x[5], y[[5, -1]] = 0, 0
    drawn = client.resample(Weights(log=x), Weights(log=y), seed=1)
    assert (drawn.x == 5).all() and set(np.unique(drawn.y)) == {5, 2**20 - 1}
    assert_rate(drawn.met, 0.5)


def test_rejection_rises_to_the_maximal_rate(client):
    x, y = np.exp(-((np.random.default_rng(1).normal(size=(2, 1000)) - 2) ** 2) / 2)
    sizes, count = (1, 4, 16, 512), 100_000
    rates = [
        client.resample(x, y, count, resampler="rejection", ensemble_size=n, seed=1).met
        for n in sizes
    ]
    x_chance, y_chance = x / x.max(), y / y.max()
    both, either = np.minimum(x_chance, y_chance).sum(), np.maximum(x_chance, y_chance).sum()
    # They meet at once, or by chance after one side has gone on alone.
    later = (
        np.maximum(x_chance - y_chance, 0) @ y / y.sum()
        + np.maximum(y_chance - x_chance, 0) @ x / x.sum()
    )
    assert_rate(rates[0], (both + later) / either)
    overlap = np.minimum(x / x.sum(), y / y.sum()).sum()
    error = ERRORS * np.sqrt(0.25 / count)
    assert 0.97 * overlap - error < rates[-1].mean() < overlap + error


def test_a_loose_bound_changes_only_the_work(client):
    drawn = client.resample(Weights(X, bound=40), Y, 100_000, resampler="rejection", seed=1)
    assert_frequencies(drawn.x, X)
    assert_frequencies(drawn.y, Y)


def test_own_index_first_keeps_particles_in_place_without_bias(client):
    drawn = client.resample(
        np.tile(X, (50_000, 1)), Y, resampler="rejection", own_index_first=True, seed=1
    )
    for ancestors, weights in ((drawn.x, X), (drawn.y, Y)):
        share, chance = weights / weights.sum(), weights / weights.max()
        assert_mean((ancestors[..., None] == np.arange(8)).sum(1), 8 * share)
        assert_mean(ancestors == np.arange(8), chance + (1 - chance) * share)
