"""Runs the three jobs with nothing but grpcio and the code that protoc generates."""

import json
import sys

import grpc
from couplet.v1 import chains_pb2, common_pb2, gaussian_pb2, resample_pb2, service_pb2_grpc

COUNT = 20_000
OPTIONS = common_pb2.Options(seed=1)


def normal(mean):
    return gaussian_pb2.Gaussian(mean={"values": [mean]}, std_dev={"values": [1]})


def main(address):
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        stub = service_pb2_grpc.CouplingServiceStub(channel)
        pairs = stub.SampleGaussian(
            gaussian_pb2.SampleGaussianRequest(
                p=normal(0), q=normal(1), count=COUNT, options=OPTIONS
            )
        )
        ancestors = stub.Resample(
            resample_pb2.ResampleRequest(
                x={"linear": {"values": [1, 2, 3]}},
                y={"linear": {"values": [3, 2, 1]}},
                count=COUNT,
                options=OPTIONS,
            )
        )
        run = chains_pb2.RunChainsRequest(
            target={"gaussian": normal(3)},
            kernel={"type": "KERNEL_TYPE_RANDOM_WALK", "step_size": 2},
            start=normal(0),
            lag=10,
            estimate={"burn_in": 10, "length": 50},
            replicates=2000,
            options=OPTIONS,
        )
        summary = list(stub.RunChains(run))[-1].summary
    results = {
        "count": COUNT,
        "pairs_met": sum(pairs.met.values),
        "ancestors_met": sum(ancestors.met.values),
        "mean": summary.mean.values[0],
        "std_error": summary.mean_std_error.values[0],
    }
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1])
