"""A worker of another release computes nothing."""

import os
import sys

import pytest
from distributed import Client, LocalCluster

from scatter.errors import ComputationError
from scatter.jobs.workers import workers


@pytest.fixture(scope="module")
def cluster():
    quiet = {"dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", scheduler_kwargs=scheduler, **quiet) as made:
        yield made


@pytest.mark.parametrize(
    ("module", "name", "value", "message"),
    [
        ("scatter", "__version__", "0.0.7", "A worker has scatter 0.0.7"),
        ("scatter.storage.checkpoints", "MODEL_REVISION", 1, r"A worker has .* \(model revision 1\)"),
        ("scatter.jobs.workers", "run_for_release", None, "A worker has an earlier scatter"),
    ],
)
def test_each_task_checks_its_workers_release(cluster, tmp_path, module, name, value, message):
    def swap(restore):
        held = vars(sys.modules[module])
        if restore:
            held[name] = held.pop("_own")
        else:
            held["_own"] = held.pop(name)
            held |= {} if value is None else {name: value}

    with workers(scheduler=cluster.scheduler_address) as pool, Client(cluster, set_as_default=False) as client:
        assert dict(pool.map(abs, [-1, 2])) == {-1: 1, 2: 2}
        client.run(swap, False)
        with pytest.raises(ComputationError, match=message):
            list(pool.map(os.mkdir, [tmp_path / "computed"]))
        client.run(swap, True)
    assert not (tmp_path / "computed").exists()


def _threads_of_a_library_loaded_later(_):
    import pyscf.lib
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_info

    return max(pyscf.lib.num_threads(), *(each["num_threads"] for each in threadpool_info()))


def test_a_local_worker_keeps_to_one_thread(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    with workers(2) as pool:
        assert list(pool.map(_threads_of_a_library_loaded_later, [0])) == [(0, 1)]
