"""Fixtures. The tests run against the installed wheel, and the `nearspan` command that came with it."""

import os
import subprocess
import sys
from pathlib import Path

import prose
import pytest

import nearspan

os.environ["HF_HUB_OFFLINE"] = "1"
# An S3 client would otherwise ask a cloud's metadata address for its region and keys.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "test.idx"


@pytest.fixture(scope="session")
def corpus_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("corpus") / "corpus.idx"
    with nearspan.Index.create(path) as index:
        index.add_all(prose.corpus())
    return path


@pytest.fixture
def index(corpus_path):
    with nearspan.Index.open(corpus_path) as index:
        yield index


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    import cluster

    with cluster.session(tmp_path_factory.mktemp("spark")) as session:
        yield session


@pytest.fixture(scope="session")
def program():
    return Path(sys.executable).with_name("nearspan")


@pytest.fixture(scope="session")
def command(program):
    def run(*args, status=0):
        done = subprocess.run([program, *map(str, args)], capture_output=True, text=True, timeout=120)
        assert done.returncode == status, done.stderr
        return done

    return run
