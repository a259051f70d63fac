"""However a job is cut, it gives the bits and the errors of one call."""

import couplet
import numpy as np
import pytest
from couplet import Gaussian
from protocol import array, pb, to_numpy

OPTIONS = pb.Options(seed=7, first=1000)


def assert_same_arrays(found, reply):
    for field, value in reply.ListFields():
        if field.name != "info":
            assert np.array_equal(getattr(found, field.name), to_numpy(value)), field.name


def random_gaussian(rng, dimension, items):
    """Each parameter has no batch axis, one of length 1, or the whole batch."""
    mean_batch, spread_batch = ([(), (1,), (items,)][i] for i in rng.integers(3, size=2))
    root = rng.normal(size=(*spread_batch, dimension, dimension))
    fields = {"mean": rng.normal(size=(*mean_batch, dimension))}
    if rng.random() < 0.5:
        fields["covariance"] = root @ np.swapaxes(root, -1, -2) + np.eye(dimension)
    else:
        fields["std_dev"] = 1 + rng.random((*spread_batch, dimension))
    return Gaussian(**fields), pb.Gaussian(**{name: array(v) for name, v in fields.items()})


@pytest.mark.parametrize("seed", range(25))
def test_any_cut_of_gaussian_draws_gives_the_bits_of_one_call(server, seed):
    rng = np.random.default_rng(seed)
    dimension, items = rng.integers(1, 5), rng.integers(2, 30)
    count = int(rng.choice([1, 7, 150]))
    (p, sent_p), (q, sent_q) = (random_gaussian(rng, dimension, items) for _ in range(2))
    whole = pb.SampleGaussianRequest(p=sent_p, q=sent_q, count=count, options=OPTIONS)
    with couplet.Client(server.address, page_bytes=rng.integers(1, 5000)) as client:
        found = client.sample_gaussian(p, q, count, seed=7, first=1000)
    assert_same_arrays(found, server.stub.SampleGaussian(whole))


def test_a_batch_that_mixes_equal_and_unequal_covariances_survives_the_cut(client, server):
    p, q = Gaussian([0, 0], std_dev=[[1], [2], [1]]), Gaussian([1, 0], std_dev=1)
    with couplet.Client(server.address, page_bytes=1) as paged:
        found = paged.sample_gaussian(p, q, 50, seed=1)
    assert np.array_equal(found.y, client.sample_gaussian(p, q, 50, seed=1).y)


@pytest.mark.parametrize(
    ("options", "tied"),
    [
        ({"resampler": "maximal"}, False),
        ({"resampler": "multinomial"}, False),
        ({"resampler": "rejection", "ensemble_size": 3}, False),
        ({"resampler": "systematic"}, True),
        ({"resampler": "stratified"}, True),
        ({"resampler": "rejection", "own_index_first": True}, True),
    ],
)
def test_resampling_cuts_items_unless_they_are_tied(server, relay, options, tied):
    x, y = np.random.default_rng(1).random((2, 3, 20))
    count = 20 if "own_index_first" in options else 700
    sent = options | {"resampler": f"RESAMPLER_{options['resampler'].upper()}"}
    weights = {"x": pb.Weights(linear=array(x)), "y": pb.Weights(linear=array(y[0]))}
    whole = server.stub.Resample(
        pb.ResampleRequest(count=count, options=OPTIONS, **weights, **sent)
    )
    with couplet.Client(relay.address, page_bytes=1) as client:
        assert_same_arrays(client.resample(x, y[0], count, seed=7, first=1000, **options), whole)
    assert all((request.count == count) == tied for request in relay.requests)


@pytest.mark.parametrize("spacing", [None, "stratified", "systematic"])
def test_univariate_items_are_cut_unless_they_are_spaced(client, relay, spacing):
    laws = couplet.Gamma([1, 2, 3], 2), couplet.Gamma(2, [1])
    options = {"method": "antithetic", "spacing": spacing, "seed": 3}
    with couplet.Client(relay.address, page_bytes=1000) as paged:
        found = paged.sample_univariate(*laws, 200, **options)
    assert np.array_equal(found.y, client.sample_univariate(*laws, 200, **options).y)
    assert (len(relay.requests) == 3) == (spacing is not None)


def test_an_analysis_is_cut_along_items(client, relay):
    laws = Gaussian([0, 0], std_dev=np.linspace(1, 2, 40)[:, None]), Gaussian([1, 0], std_dev=1.5)
    with couplet.Client(relay.address, page_bytes=1000) as paged:
        found = paged.analyze_gaussian(*laws)
    assert len(relay.requests) > 1
    for name, wanted in vars(client.analyze_gaussian(*laws)).items():
        assert np.array_equal(getattr(found, name), wanted), name


def test_pages_are_about_a_mebibyte_and_share_a_seed_that_repeats_the_job(client, relay):
    laws = Gaussian(np.zeros(10), np.eye(10)), Gaussian(np.ones(10), np.eye(10))
    with couplet.Client(relay.address) as paged:
        found = paged.sample_gaussian(*laws, 30_000)
    assert len(relay.requests) == 5
    assert max(request.count for request in relay.requests) == (1 << 20) // (2 * 80 + 5)
    assert np.array_equal(found.x, client.sample_gaussian(*laws, 30_000, seed=found.info.seed).x)


def test_large_weights_are_not_sent_over_and_over(relay):
    weights = np.ones(1 << 18)
    with couplet.Client(relay.address) as client:
        assert client.resample(weights, weights).met.all()
    assert len(relay.requests) == 1


def test_pages_shrink_to_a_servers_limits(client, start_server):
    small = start_server("--max-reply-bytes", "100000", "--max-request-bytes", "20000")
    laws = Gaussian(np.arange(20_000)[:, None], 1), Gaussian(0, 1)
    with couplet.Client(small.address) as limited:
        found = limited.sample_gaussian(*laws, 2, seed=1)
        with pytest.raises(couplet.OutOfRangeError, match="max-reply-bytes"):
            limited.resample([1, 2], [2, 1], 50_000, resampler="systematic")
    assert np.array_equal(found.x, client.sample_gaussian(*laws, 2, seed=1).x)


def spoilt(good, bad):
    values = np.array([good] * 300, float)
    values[[217, 280]] = bad
    return values


ORIGIN = Gaussian([0, 0], np.eye(2))
BAD_JOBS = {
    "mean": ("sample_gaussian", Gaussian(spoilt([0, 0], [0, np.nan]), np.eye(2)), ORIGIN),
    "indefinite": (
        "sample_gaussian",
        ORIGIN,
        Gaussian([0, 0], spoilt(np.eye(2), [[1, 2], [2, 1]])),
    ),
    "upper": ("sample_gaussian", ORIGIN, Gaussian([0, 0], cholesky=spoilt(np.eye(2), 1))),
    "rate": ("sample_univariate", couplet.Gamma(1, spoilt(1, -1)), couplet.Gamma(1, 1)),
    "bounds": ("sample_univariate", couplet.Normal(0, 1, spoilt(0, 3), 2), couplet.Normal()),
    "negative": ("resample", spoilt([1, 1], [1, -1]), [1, 1]),
    "all zero": ("resample", [1, 1], spoilt([1, 1], 0)),
    "shape": ("sample_gaussian", ORIGIN, Gaussian(np.zeros((300, 3)), np.eye(2))),
}


@pytest.mark.parametrize("count", [1, 40])
@pytest.mark.parametrize("name", BAD_JOBS)
def test_an_error_names_the_users_item_and_not_the_pages(client, server, name, count):
    method, *laws = BAD_JOBS[name]
    with pytest.raises(couplet.InvalidArgumentError) as whole:
        getattr(client, method)(*laws, count)
    paged = couplet.Client(server.address, page_bytes=600)
    with paged, pytest.raises(couplet.InvalidArgumentError) as cut:
        getattr(paged, method)(*laws, count)
    assert str(cut.value) == str(whole.value)
    assert name == "shape" or "217" in str(cut.value)
