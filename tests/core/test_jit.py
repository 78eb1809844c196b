import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from ifml.core import jit


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    program = "from ifml.core.trig import sin_cos; print(round(sin_cos(1.0)[0], 12))"
    environment = os.environ | {"IFML_CACHE_DIR": str(tmp_path / "file" / "cache")}
    assert (
        subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
        == "0.841470984808\n"
    )


def test_an_edit_in_an_imported_file_changes_the_cache_key(tmp_path, monkeypatch):
    (tmp_path / "ifml").mkdir()
    (tmp_path / "ifml" / "caller.py").write_text("from ifml.callee import X\n")
    monkeypatch.setattr(jit, "_INSTALL_ROOT", tmp_path)
    digests = set()
    for source in ("X = 1", "X = 2"):
        (tmp_path / "ifml" / "callee.py").write_text(source)
        jit.source_digest.cache_clear()
        digests.add(jit.source_digest("ifml.caller"))
    assert len(digests) == 2


def test_threads_do_each_row_once():
    done = np.zeros(5000)

    def work(rows):
        done[rows] += 1

    jit.run_in_threads(work, len(done), threads=3, block=7)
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
        jit.run_in_threads(work, 1000, threads=2, block=1)
    assert len(started) < 1000
