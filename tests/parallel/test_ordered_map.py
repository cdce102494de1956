import io
import os
import sys
import threading
import time

import pytest
from threadpoolctl import threadpool_limits

from finecast import FinecastError
from finecast.core import cluster
from finecast.parallel import count_jobs, ordered_map, progress_bar
from support.cluster import closed_port, local_cluster
from support.draws import blas_threads, refuse_three, start_with_two_threads


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster(1, processes=False, threads_per_worker=2) as own:
        yield own.scheduler_address


@pytest.fixture(params=["serial", "local", "dask"])
def where(request):
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("scheduler")}
    return {"jobs": 1 if request.param == "serial" else 2}


def test_results_come_in_order_though_early_items_are_slower(where):
    def square(number):
        time.sleep(0.05 if number < 2 else 0)
        return number**2

    assert list(ordered_map(square, range(30), **where)) == [n**2 for n in range(30)]
    assert list(ordered_map(square, [], **where)) == []


def test_items_that_look_like_dask_tasks_arrive_unchanged(where):
    items = [(abs, -1), {"a": [(len, "abc")]}]
    assert list(ordered_map(lambda item: item, items, **where)) == items


def test_an_error_reaches_the_caller_as_it_was_raised(where):
    with pytest.raises(FinecastError, match=r"^Not three\.$"):
        list(ordered_map(refuse_three, range(6), **where))


@pytest.mark.parametrize("jobs", [1, 2])
def test_blas_has_one_thread_in_a_task_and_its_own_number_afterwards(jobs):
    with threadpool_limits(2):
        before = blas_threads(None)
        assert list(ordered_map(blas_threads, range(4), jobs=jobs)) == [{1}] * 4
        assert blas_threads(None) == before


@pytest.mark.slow
def test_blas_has_one_thread_on_a_dask_worker_that_was_started_with_more():
    with local_cluster(1, threads_per_worker=3) as own, own.get_client() as client:
        client.run(start_with_two_threads)
        counts = ordered_map(blas_threads, range(30), scheduler=own.scheduler_address)
        assert list(counts) == [{1}] * 30


def test_local_workers_are_other_processes():
    assert os.getpid() not in ordered_map(lambda _: os.getpid(), range(4), jobs=2)


@pytest.mark.slow
def test_a_local_worker_that_dies_gives_a_clear_error():
    with pytest.raises(FinecastError, match="worker process died"):
        list(ordered_map(os._exit, [1, 1], jobs=2))


@pytest.mark.parametrize("jobs", [0, -2, 1.5, "2", True, None])
def test_bad_jobs_are_refused_before_any_work(jobs):
    with pytest.raises(FinecastError, match="positive whole number"):
        ordered_map(abs, [1], jobs=jobs)


def test_minus_one_is_every_core():
    assert 1 <= count_jobs(-1) <= os.cpu_count()


def test_an_unreachable_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with closed_port() as address, pytest.raises(FinecastError, match=f"answers at {address}"):
        list(ordered_map(abs, [1], scheduler=address))


def test_a_malformed_address_leaves_no_client_running():
    pytest.importorskip("distributed")
    before = set(threading.enumerate())
    with pytest.raises(FinecastError, match="No dask scheduler"):
        list(ordered_map(abs, [1], scheduler="carrier://127.0.0.1:1"))
    assert "IO loop" not in {thread.name for thread in set(threading.enumerate()) - before}


@pytest.mark.parametrize("address", ["", 8786, "carrier://127.0.0.1:1"])
def test_a_malformed_address_gets_an_example(address):
    pytest.importorskip("distributed")
    with pytest.raises(FinecastError, match="such as tcp://"):
        list(ordered_map(abs, [1], scheduler=address))


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with closed_port() as address, pytest.raises(FinecastError, match=r"finecast\[dask\]"):
        list(ordered_map(abs, [1], scheduler=address))


def test_a_cluster_without_workers_is_not_awaited_for_ever(monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.3)
    with local_cluster(0) as empty, pytest.raises(FinecastError, match="no workers"):
        list(ordered_map(abs, [1], scheduler=empty.scheduler_address))


def test_a_worker_with_another_version_is_refused(scheduler, monkeypatch):
    def version(name):
        return "1.0" if threading.current_thread() is threading.main_thread() else "0.9"

    monkeypatch.setattr(cluster, "version", version)
    with pytest.raises(FinecastError, match=r"has finecast 0\.9\. Install finecast 1\.0"):
        list(ordered_map(abs, [1], scheduler=scheduler))


def test_a_worker_with_other_code_is_refused_in_mid_run(scheduler, monkeypatch):
    theirs = ["same"]

    def package_hash(name):
        return "same" if threading.current_thread() is threading.main_thread() else theirs[0]

    monkeypatch.setattr(cluster, "package_hash", package_hash)
    values = ordered_map(abs, range(100), scheduler=scheduler)
    assert next(values) == 0
    theirs[0] = "edited"  # As when another worker joins.
    with pytest.raises(FinecastError, match="has other code of finecast"):
        list(values)


@pytest.mark.slow
def test_a_scheduler_that_stops_in_mid_run_gives_a_clear_error():
    with local_cluster(1, processes=False) as own:
        values = ordered_map(time.sleep, [0.05] * 50, scheduler=own.scheduler_address)
        next(values)
        own.close()
        with pytest.raises(FinecastError, match=r"was lost|cancelled"):
            list(values)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_bars_nest_on_a_terminal_and_show_labels_as_typed(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar(1, "[bold]outer"):
        assert list(ordered_map(abs, [-1, -2], progress=True, label="inner")) == [1, 2]
    assert "[bold]outer" in terminal.getvalue()
    assert "inner" in terminal.getvalue()
    assert sys.stderr is terminal


def test_bars_stay_out_of_logs(capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    list(ordered_map(abs, [-1], progress=True))
    assert capsys.readouterr() == ("", "")
