import sys

import pytest

from ifml import IfmlError
from ifml.core.extras import import_extra


def test_a_missing_extra_is_named_with_a_command_that_needs_no_source_folder(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(
        IfmlError, match=r'not installed; .* dask extra with: pip install "dask\[distributed\]>='
    ):
        import_extra("distributed", "dask")


def test_a_broken_library_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "half_installed.py").write_text("import its_lost_dependency")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(IfmlError, match=r"cannot be imported .*its_lost_dependency"):
        import_extra("half_installed", "onnx")
