import logging
import threading

from ifml.core.heartbeat import heartbeat
from tests.support import wait_until


def test_silence_is_filled_and_nothing_is_left_behind(monkeypatch, capsys):
    package, threads = logging.getLogger("ifml"), threading.active_count()
    monkeypatch.setattr(package, "propagate", False)  # as in a program that has not set logging up
    monkeypatch.setattr(package, "handlers", [])
    with heartbeat(longest_silence_s=0.02):
        logging.getLogger("ifml.training").info("labelling")
        assert "labelling" in capsys.readouterr().out
        wait_until(lambda: "still working" in capsys.readouterr().out)
    assert not package.handlers and threading.active_count() == threads
