"""The Debian package and `cmake --install`."""

import json
import re
from pathlib import Path

import pytest
from installed import PAIRS, assert_three_jobs, run, serve
from protocol import PROTO_FILES

PROGRAMS = {"couplet", "couplet-load", "couplet-server"}
OUTSIDE = Path(__file__).with_name("outside")


@pytest.fixture(scope="module")
def deb(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("deb")
    run("cpack", "--config", build / "CPackConfig.cmake", "-B", folder)
    (package,) = folder.glob("couplet_*.deb")
    return package


@pytest.fixture(scope="module")
def usr(deb):
    run("dpkg-deb", "--extract", deb, deb.parent / "root")
    return deb.parent / "root/usr"


def test_the_deb_holds_the_programs_and_the_protocol(usr):
    found = {str(path.relative_to(usr)) for path in usr.rglob("*") if path.is_file()}
    programs = {f"bin/{name}" for name in PROGRAMS}
    protocol = {f"share/couplet/proto/couplet/v1/{Path(path).name}" for path in PROTO_FILES}
    assert found == programs | protocol | {"share/doc/couplet/copyright"}


def test_the_deb_depends_on_the_package_of_every_library_that_it_loads(deb, usr):
    depends = {part.split()[0] for part in run("dpkg-deb", "--field", deb, "Depends").split(",")}
    headers = run("readelf", "--dynamic", *(usr / "bin" / name for name in PROGRAMS))
    assert "RUNPATH" not in headers
    libraries = set(re.findall(r"NEEDED.*\[(.+)\]", headers))
    assert any(name.startswith("libgrpc") for name in libraries)
    owners = run("dpkg-query", "--search", *(f"*/{name}" for name in libraries)).splitlines()
    owned = {Path(line.split()[-1]).name for line in owners if line.split(":")[0] in depends}
    assert owned == libraries


def normal(mean):
    return {"mean": {"values": [mean]}, "stdDev": {"values": [1]}}


def test_the_debs_programs_run_the_three_jobs(usr, tmp_path):
    with serve(usr / "bin/couplet-server", tmp_path) as address:

        def call(rpc, **request):
            text = json.dumps(request | {"options": {"seed": 1}})
            printed = run(usr / "bin/couplet", "call", rpc, text, "--server", address, cwd=tmp_path)
            return json.loads(printed.splitlines()[-1])

        pairs = call("SampleGaussian", p=normal(0), q=normal(1), count=PAIRS)
        x, y = ({"linear": {"values": weights}} for weights in ([1, 2, 7], [3, 3, 4]))
        ancestors = call("Resample", x=x, y=y, count=PAIRS)
        chains = call("RunChains", target={"gaussian": normal(3)}, estimate={}, replicates=1000)
        run(usr / "bin/couplet-load", "--help", cwd=tmp_path)
    met = (sum(reply["met"]["values"]) for reply in (pairs, ancestors))
    estimate = (chains["summary"][name]["values"][0] for name in ("mean", "mean_std_error"))
    assert_three_jobs(*met, *estimate)


def build_outside(prefix, folder, name, *flags):
    options = [f"-DCMAKE_PREFIX_PATH={prefix}", *flags]
    run("cmake", "-S", OUTSIDE / name, "-B", folder, "-G", "Ninja", *options)
    run("cmake", "--build", folder)
    return folder / "three_jobs"


def test_an_outside_project_links_the_core_without_grpc(prefix, tmp_path):
    hidden = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("gRPC", "Protobuf")]
    assert_three_jobs(*run(build_outside(prefix, tmp_path, "core", *hidden)).split())


def test_an_outside_project_links_the_client(prefix, tmp_path):
    assert {path.name for path in (prefix / "bin").iterdir()} == PROGRAMS
    program = build_outside(prefix, tmp_path, "client")
    with serve(prefix / "bin/couplet-server", tmp_path) as address:
        assert_three_jobs(*run(program, address).split())
