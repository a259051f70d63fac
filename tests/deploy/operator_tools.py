"""Runs the tools that an operator would, on the files in deploy/."""

import functools
import subprocess

import yaml
from protocol import ROOT

DEPLOY = ROOT / "deploy"
KUSTOMIZATIONS = ["base", "overlays/gpu", "overlays/tls", "overlays/prometheus-operator"]


def run(*command, stdin=None):
    """The output of a command that must succeed."""
    done = subprocess.run(list(map(str, command)), input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@functools.cache
def render_text(folder):
    return run("kubectl", "kustomize", DEPLOY / "kubernetes" / folder)


def render(folder):
    """A kustomization's objects by their kind."""
    return {item["kind"]: item for item in yaml.safe_load_all(render_text(folder))}


def pod_of(objects):
    return objects["Deployment"]["spec"]["template"]["spec"]


def container_of(objects):
    (container,) = pod_of(objects)["containers"]
    return container


def environment_of(container):
    return {entry["name"]: entry["value"] for entry in container["env"]}


def read_yaml(path):
    return yaml.safe_load((DEPLOY / path).read_text())
