"""Each field reaches the core, and each result reaches the client, in both forms."""

import numpy as np
import pytest
from calls import (
    analysis_request,
    chains_request,
    gaussian_request,
    joined,
    normal,
    resample_request,
    send,
    univariate,
    univariate_request,
)
from protocol import array, pb, to_numpy
from scipy import stats

DRAWS = [gaussian_request, univariate_request, resample_request]


def arrays_of(message):
    return {f.name: v for f, v in message.ListFields() if f.message_type and hasattr(v, "raw")}


@pytest.mark.parametrize("make", DRAWS)
@pytest.mark.parametrize("count", [1, 100_000])
def test_raw_and_values_hold_the_same_draws(server, make, count):
    raw = arrays_of(send(server.stub, make(count, raw=True)))
    values = arrays_of(send(server.stub, make(count)))
    assert raw.keys() == values.keys() >= {"x", "y", "met"}
    for name in raw:
        assert not raw[name].values and not values[name].raw
        assert raw[name].shape[0] == count
        np.testing.assert_array_equal(to_numpy(raw[name]), to_numpy(values[name]))
    equal = (to_numpy(raw["x"]) == to_numpy(raw["y"])).reshape(count, -1).all(axis=1)
    np.testing.assert_array_equal(to_numpy(raw["met"]), equal)


@pytest.mark.parametrize("make", DRAWS)
def test_a_picked_seed_is_returned_and_pages_join_up(server, make):
    whole, other = (send(server.stub, make(100, seed=None)) for _ in range(2))
    assert other.info.seed != whole.info.seed < 2**53
    assert whole.info.backend == pb.BACKEND_CPU and whole.info.version
    assert whole.info.compute_seconds > 0
    tail = send(server.stub, make(40, options=pb.Options(seed=whole.info.seed, first=60)))
    np.testing.assert_array_equal(to_numpy(tail.x), to_numpy(whole.x)[60:])


def test_a_batch_has_a_leading_axis_and_may_be_sent_raw(server):
    means = np.arange(30_000.0).reshape(-1, 3)
    for raw in (False, True):
        request = gaussian_request(2, p=normal(means, 1e-9, raw), q=normal([0, 0, 0]))
        reply = send(server.stub, request)
        assert reply.x.shape == [10_000, 2, 3] and reply.rounds.shape == [10_000, 2]
        np.testing.assert_allclose(to_numpy(reply.x)[:, 1], means, atol=1e-7)


def test_the_four_spreads_mean_the_same_law(server):
    scale = np.diag([2.0, 0.5])
    spreads = {
        "std_dev": [2, 0.5],
        "cholesky": scale,
        "covariance": scale**2,
        "precision": np.linalg.inv(scale**2),
    }
    coupling = pb.Coupling(method=pb.METHOD_COMMON_RANDOM)
    for name, spread in spreads.items():
        p = pb.Gaussian(mean=array([0, 0]), **{name: array(spread)})
        reply = send(server.stub, gaussian_request(p=p, q=normal([0, 0]), coupling=coupling))
        np.testing.assert_allclose(to_numpy(reply.x), to_numpy(reply.y) @ scale)


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (
            univariate("normal", mean=1, std_dev=2, lower=0, upper=4),
            stats.truncnorm(-0.5, 1.5, 1, 2),
        ),
        (univariate("gamma", shape=3, rate=2), stats.gamma(3, scale=0.5)),
        (univariate("exponential", rate=4), stats.expon(scale=0.25)),
        (univariate("inverse_gamma", shape=5, scale=2), stats.invgamma(5, scale=2)),
        (univariate("inverse_gaussian", mean=2, shape=5), stats.invgauss(0.4, scale=5)),
        (univariate("beta", alpha=2, beta=5), stats.beta(2, 5)),
    ],
    ids=lambda value: value.WhichOneof("family") if isinstance(value, pb.Univariate) else "",
)
def test_each_familys_parameters_keep_their_places(server, law, reference):
    x = to_numpy(send(server.stub, univariate_request(4000, p=law, q=law)).x)
    assert abs(x.mean() - reference.mean()) < 4 * reference.std() / np.sqrt(x.size)


def test_log_weights_are_read_as_logs(server):
    log = pb.Weights(log=array([[-np.inf, 0, -np.inf], [0, -np.inf, -np.inf]]))
    reply = send(server.stub, resample_request(0, x=log))
    assert to_numpy(reply.x).tolist() == [[1, 1, 1], [0, 0, 0]]


@pytest.mark.parametrize("raw", [False, True])
def test_an_analysis_has_one_entry_for_each_item(server, raw):
    q = normal([0, 0], [[2], [3], [4]])
    reply = send(server.stub, analysis_request(q=q, options=pb.Options(raw=raw)))
    arrays = {name: to_numpy(value) for name, value in arrays_of(reply).items()}
    assert arrays.keys() == set(reply.DESCRIPTOR.fields_by_name)
    variances = np.array([4.0, 9, 16])
    np.testing.assert_allclose(arrays.pop("envelope_variances"), variances[:, None] * [1, 1])
    envelope = arrays.pop("envelope_covariance")
    np.testing.assert_allclose(envelope, variances[:, None, None] * np.eye(2))
    np.testing.assert_allclose(arrays["log_m_p"], np.log(variances))
    np.testing.assert_allclose(arrays["log_m_q"], 0, atol=1e-12)
    assert (arrays["meeting_lower_bound"] < arrays["meeting_upper_bound"]).all()
    assert {value.shape for value in arrays.values()} == {(3,)}
    assert not send(server.stub, analysis_request()).log_m_p.shape


@pytest.mark.parametrize("raw", [False, True])
def test_a_run_sends_its_plan_then_replicates_in_order_then_a_summary(server, raw):
    estimate = pb.Estimate(burn_in=2, length=10, signed_measure=True, cross_moments=True)
    options = pb.Options(seed=5, first=100, raw=raw)
    events = send(server.stub, chains_request(6000, estimate=estimate, options=options))
    plan, *batches, summary = (getattr(event, event.WhichOneof("event")) for event in events)
    assert (plan.lag, plan.estimate, plan.info.seed) == (1, estimate, 5)
    sizes = [batch.met.shape[0] for batch in batches]
    assert len(batches) > 1 and sum(sizes) == summary.replicates == 6000
    assert [batch.first for batch in batches] == list(100 + np.cumsum([0, *sizes[:-1]]))
    assert all(bool(batch.means.raw) == raw for batch in batches)

    assert summary.mean_meeting_time == pytest.approx(joined(events, "meeting_times").mean())
    assert summary.mean_cost == pytest.approx(joined(events, "costs").mean())
    for total, each in (("mean", "means"), ("second_moment", "second_moments")):
        rows = joined(events, each)
        np.testing.assert_allclose(to_numpy(getattr(summary, total)), rows.mean(axis=0))
        std_error = to_numpy(getattr(summary, total + "_std_error"))
        np.testing.assert_allclose(std_error, stats.sem(rows, axis=0))
    assert summary.second_moment.shape == [2, 2]
    assert to_numpy(summary.total_variation_bound)[-1] == 0

    measure = batches[0].signed_measure
    weighted = to_numpy(measure.atoms) * to_numpy(measure.weights)[:, None]
    starts = np.cumsum([0, *to_numpy(measure.sizes)[:-1]])
    means = np.add.reduceat(weighted, starts)
    np.testing.assert_allclose(means, to_numpy(batches[0].means), atol=1e-9)


def test_a_tuned_plan_can_be_sent_back(server):
    target = pb.Target(gaussian=normal([1, 2], [1, 5]))
    options = pb.Options(seed=2)
    untuned = pb.RunChainsRequest(target=target, estimate={}, options=options)
    (only,) = send(server.stub, untuned)
    plan = only.plan
    untuned.replicates = 20
    choices = {name: getattr(plan, name) for name in ("kernel", "start", "lag", "estimate")}
    replay = pb.RunChainsRequest(target=target, replicates=20, options=options, **choices)
    first, second = (joined(send(server.stub, r), "means") for r in (untuned, replay))
    np.testing.assert_array_equal(first, second)
