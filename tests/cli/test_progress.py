from ifml.cli import progress
from tests.support import wait_until


def test_a_log_hears_of_long_work_but_not_of_short_work(capsys, monkeypatch):
    with progress.Progress("Reading"):
        pass
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "_LONGEST_SILENCE_S", 0.01)
    with progress.Progress("Reading") as shown:
        shown.update("Solving [bold]")
        wait_until(lambda: "s] Solving [bold]" in capsys.readouterr().err)
