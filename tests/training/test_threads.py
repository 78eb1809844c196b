import os
import subprocess
import sys

import pytest

from ifml.training.threads import default_threads


@pytest.mark.parametrize(
    ("own", "spin_count"),
    [({}, "2000"), ({"GOMP_SPINCOUNT": "5"}, "5"), ({"OMP_WAIT_POLICY": "ACTIVE"}, "None")],
)
def test_threads_spin_briefly_unless_the_user_chose_otherwise(own, spin_count):
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("OMP", "GOMP", "KMP"))}
    program = "import os, sys, ifml.cli.train; print(os.getenv('GOMP_SPINCOUNT'), 'torch' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", program], env=plain | own, text=True)
    assert printed.split() == [spin_count, "False"]


def test_processes_share_the_cores_unless_the_user_set_a_number(monkeypatch):
    monkeypatch.setattr("ifml.training.threads.available_cores", lambda: 8)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert (default_threads(), default_threads(2), default_threads(16)) == (8, 4, 1)
    monkeypatch.setenv("OMP_NUM_THREADS", "3,1")
    assert default_threads(2) == 3
