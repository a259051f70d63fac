"""The protocol, from the .proto files and stock grpcio-tools alone.

`pb` holds every message and enum value, as in `pb.Options(backend=pb.BACKEND_CPU)`. They live in
a private descriptor pool, so they cannot clash with the `couplet` package in the same process.
"""

import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from grpc_tools import protoc

ROOT = Path(__file__).resolve().parents[2]
PROTO_ROOT = ROOT / "proto"
PROTO_FILES = sorted(str(path) for path in PROTO_ROOT.glob("couplet/v1/*.proto"))
_DTYPES = {"DoubleArray": "<f8", "IntArray": "<i4", "BoolArray": "?"}


def _compile():
    with tempfile.NamedTemporaryFile() as out:
        flags = [f"-I{PROTO_ROOT}", "--include_imports", f"--descriptor_set_out={out.name}"]
        if protoc.main(["protoc", *flags, *PROTO_FILES]) != 0:
            raise RuntimeError("protoc failed")
        files = descriptor_pb2.FileDescriptorSet.FromString(Path(out.name).read_bytes()).file
    pool = descriptor_pool.DescriptorPool()
    classes = message_factory.GetMessages(files, pool)
    names = {name.rpartition(".")[2]: message for name, message in classes.items()}
    for file in files:
        for enum in file.enum_type:
            names.update({value.name: value.number for value in enum.value})
    return SimpleNamespace(**names), pool.FindServiceByName("couplet.v1.CouplingService")


pb, SERVICE = _compile()


class Stub:
    """CouplingService on `channel`, with one attribute for each RPC."""

    def __init__(self, channel):
        for method in SERVICE.methods:
            sides = (method.client_streaming, method.server_streaming)
            kind = "_".join("stream" if streaming else "unary" for streaming in sides)
            call = getattr(channel, kind)(
                f"/{SERVICE.full_name}/{method.name}",
                request_serializer=getattr(pb, method.input_type.name).SerializeToString,
                response_deserializer=getattr(pb, method.output_type.name).FromString,
            )
            setattr(self, method.name, call)


def array(values, raw=False):
    """A DoubleArray with the shape and values of anything that NumPy reads."""
    values = np.asarray(values, dtype="<f8")
    if raw:
        return pb.DoubleArray(shape=values.shape, raw=values.tobytes())
    return pb.DoubleArray(shape=values.shape, values=values.ravel().tolist())


def to_numpy(message):
    """A reply's DoubleArray, IntArray or BoolArray."""
    dtype = _DTYPES[message.DESCRIPTOR.name]
    flat = np.frombuffer(message.raw, dtype) if message.raw else np.array(message.values, dtype)
    return flat.reshape(tuple(message.shape))
