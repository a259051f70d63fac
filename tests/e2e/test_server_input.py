"""Wrong and oversized requests get an error that names the cause."""

import grpc
import numpy as np
import pytest
from calls import (
    Code,
    analysis_request,
    chains_request,
    endless_draws,
    gaussian_request,
    model_request,
    normal,
    refusal,
    resample_request,
    send,
    univariate_request,
)
from google.protobuf.descriptor import FieldDescriptor
from protocol import SERVICE, array, pb

MAKERS = [gaussian_request, analysis_request, univariate_request, resample_request, chains_request]


def fields_under(descriptor, path=()):
    """The path to every field of a message, at any depth."""
    for field in descriptor.fields:
        yield (*path, field)
        if field.message_type and field.message_type.name != "DoubleArray":
            yield from fields_under(field.message_type, (*path, field))


def cases(wanted):
    """A good request, and the path to a field to spoil, for each field that `wanted` picks."""
    return [
        pytest.param(make, path, id=f"{make.__name__}-{name_of(path)}")
        for make in MAKERS
        for path in fields_under(make().DESCRIPTOR)
        if wanted(path[-1])
    ]


def name_of(path):
    return ".".join(field.name + "[0]" * field.is_repeated for field in path)


def reach(message, path):
    """The sub-message at `path`, which is made where it is absent."""
    for field in path:
        child = getattr(message, field.name)
        message = child.add() if field.is_repeated else child
        message.SetInParent()
        if isinstance(message, pb.Gaussian) and not message.WhichOneof("spread"):
            message.CopyFrom(normal([0, 0]))
    return message


def is_array(field):
    return field.message_type and field.message_type.name == "DoubleArray"


def has_oneof(field):
    names = ("Gaussian", "Univariate", "Weights", "Target")
    return field.message_type and field.message_type.name in names


def complaint(server, request):
    return refusal(Code.INVALID_ARGUMENT, send, server.stub, request).details()


@pytest.mark.parametrize(("make", "path"), cases(is_array))
def test_an_array_needs_one_form_and_whole_values(server, make, path):
    request = make()
    spoiled = reach(request, path)
    spoiled.CopyFrom(pb.DoubleArray(values=[1], raw=bytes(8)))
    assert complaint(server, request).startswith(f"{name_of(path)} has both values and raw")
    spoiled.CopyFrom(pb.DoubleArray(raw=bytes(12)))
    assert complaint(server, request).startswith(f"{name_of(path)}.raw has 12 bytes")


@pytest.mark.parametrize(("make", "path"), cases(lambda f: f.type == FieldDescriptor.TYPE_ENUM))
def test_an_unknown_enum_value_is_refused(server, make, path):
    request = make()
    holder = reach(request, path[:-1])
    for value in (-1, len(path[-1].enum_type.values)):
        setattr(holder, path[-1].name, value)
        assert complaint(server, request).startswith(f"{name_of(path)} is {value},")


@pytest.mark.parametrize(("make", "path"), cases(has_oneof))
def test_a_missing_oneof_is_refused_with_its_choices(server, make, path):
    request = make()
    reach(request, path).Clear()
    oneof = path[-1].message_type.oneofs[0]
    choices = ", ".join(field.name for field in oneof.fields)
    expected = f"{name_of(path)} has no {oneof.name}; set one of {choices}"
    assert complaint(server, request) == expected


def test_the_cores_errors_reach_the_client(server):
    assert "p.mean[1]" in complaint(server, gaussian_request(p=normal([0, np.nan])))
    assert "count" in complaint(server, gaussian_request(count=0))
    assert "RunChainsWithModel" in complaint(server, model_request())
    negative = pb.Gaussian(mean=pb.DoubleArray(shape=[-1, -2], values=[0, 0]), std_dev=array(1))
    assert "[-1, -2]" in complaint(server, gaussian_request(p=negative))


@pytest.mark.parametrize("make", MAKERS)
def test_an_absent_back_end_is_no_silent_fall_back(start_server, make):
    server = start_server("--backend", "cpu")
    request = make(options=pb.Options(backend=pb.BACKEND_CUDA))
    refusal(Code.FAILED_PRECONDITION, send, server.stub, request)


@pytest.mark.parametrize("method", list(SERVICE.methods), ids=lambda method: method.name)
def test_bytes_that_are_no_message(server, method):
    call = server.channel().stream_stream(f"/{SERVICE.full_name}/{method.name}")
    for garbage in (b"\xff\xff", b"\x0a\xff\xff\xff\x7f" + bytes(5000)):
        error = refusal(Code.INVALID_ARGUMENT, list, call(iter([garbage])))
        assert method.input_type.full_name in error.details()
    if method.input_type.fields:
        refusal(Code.INVALID_ARGUMENT, list, call(iter([])))


def test_a_request_that_would_balloon_is_refused(server):
    mixture = pb.GaussianMixture(components=[pb.Gaussian()] * 200_000)
    long_shape = pb.Gaussian(mean=pb.DoubleArray(shape=[1] * 2_000_000))
    for request in (chains_request(target={"mixture": mixture}), gaussian_request(p=long_shape)):
        assert "once parsed" in refusal(Code.OUT_OF_RANGE, send, server.stub, request).details()


def test_a_compressed_request_is_refused(server):
    request = gaussian_request(p=normal(np.zeros((1000, 2))))
    refusal(Code.UNIMPLEMENTED, send, server.stub, request, compression=grpc.Compression.Gzip)


def test_limits_are_reported_and_named(start_server):
    limits = ["--max-request-bytes", "64Ki", "--max-reply-bytes", "1M", "--max-work-seconds", 2]
    stub = start_server(*limits, "--threads", 3).stub
    info = stub.GetServerInfo(pb.GetServerInfoRequest())
    assert (info.max_request_bytes, info.max_reply_bytes, info.max_work_seconds) == (65536, 1e6, 2)
    assert info.threads == 3 and info.instruction_set and pb.BACKEND_CPU in info.backends

    too_much_work = endless_draws()
    too_much_work.count = 20_000
    for request, limit in [
        (gaussian_request(p=normal(np.zeros((5000, 2)))), "65536 (max-request-bytes)"),
        (gaussian_request(count=2**32 - 1), "1000000 (max-reply-bytes)"),
        (resample_request(count=2**31 - 1), "1000000 (max-reply-bytes)"),
        (too_much_work, "2 (max-work-seconds)"),
    ]:
        assert limit in refusal(Code.OUT_OF_RANGE, send, stub, request).details()


@pytest.mark.parametrize("raw", [False, True])
def test_no_message_passes_the_reply_limit(start_server, raw):
    limit = 37 * 1000
    stub = start_server("--max-reply-bytes", limit).stub
    sizes = []
    for count in range(990, 1110, 2):
        try:
            sizes.append(send(stub, gaussian_request(count, raw=raw)).ByteSize())
        except grpc.RpcError as error:
            assert error.code() == Code.OUT_OF_RANGE
    assert 0.9 * limit < max(sizes) <= limit
    request = chains_request(5000, raw=raw, estimate={"burn_in": 1, "length": 3})
    assert max(event.ByteSize() for event in send(stub, request)) <= limit
