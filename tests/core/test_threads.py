import threading
import time

import numpy as np
import pytest

from ifml.core import threads


@pytest.mark.parametrize(
    ("own_groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 64),
        ("0::/job/step", {"job/cpu.max": "300000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("4:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        (None, {}, 64),
    ],
)
def test_a_cpu_quota_limits_the_cores(tmp_path, monkeypatch, own_groups, files, cores):
    for name, content in (files | ({"own": own_groups} if own_groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    monkeypatch.setattr(threads, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(threads, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(threads, "_cpu_quota", threads._cpu_quota.__wrapped__)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert threads.available_cores() == cores


def test_threads_do_each_row_once():
    done = np.zeros(5000)

    def work(rows):
        done[rows] += 1

    threads.run_in_threads(work, len(done), threads=3, block=7)
    assert (done == 1).all()


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_any_thread_stops_the_others(in_caller):
    failed, started = threading.Event(), []

    def work(rows):
        started.append(rows)
        if (threading.current_thread() is threading.main_thread()) == in_caller:
            failed.set()
            raise KeyboardInterrupt
        failed.wait()
        time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        threads.run_in_threads(work, 1000, threads=2, block=1)
    assert len(started) < 1000
