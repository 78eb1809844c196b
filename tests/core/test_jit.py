import os
import subprocess
import sys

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
