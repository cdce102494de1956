"""A dask cluster of the test's own, on loopback, and a port on which nothing answers."""

import socket
from contextlib import contextmanager

import pytest


@contextmanager
def local_cluster(workers=2, **options):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "processes": True} | options
    with distributed.LocalCluster(
        n_workers=workers,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
        **options,
    ) as cluster:
        yield cluster


@contextmanager
def closed_port():
    """The address of a port that we hold and do not listen on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"
