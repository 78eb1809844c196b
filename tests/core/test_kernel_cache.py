import subprocess
import sys

import pytest

from ifml.core import compile_notice, jit, kernel_cache
from ifml.core.trig import sin_cos


def double(x):
    return 2 * x


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Call a new kernel, as a new process would, and tell whether it had to be compiled."""
    monkeypatch.setenv("IFML_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(double, "__module__", sin_cos.__module__)

    def run(argument=1.5):
        notices = []
        monkeypatch.setattr(compile_notice, "before_compiling", [lambda: notices.append("compiling")])
        compiled = jit.kernel(double)
        assert compiled(argument) == 2 * argument
        assert len(notices) == len(compiled.stats.cache_misses)
        return bool(notices)

    return run


def test_each_signature_is_compiled_once(run):
    assert [run(1.5), run(2.5), run(3), run(4)] == [True, False, True, False]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: bytes(len(content)),
        lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
    ],
)
def test_a_damaged_file_is_rebuilt(run, damage):
    run()
    for path in kernel_cache.kernels_folder().iterdir():
        if path.suffix != ".lock":
            path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [True, False]


def test_kernels_run_where_no_cache_can_be_written(run, tmp_path):
    (tmp_path / "cache").touch()
    assert [run(), run()] == [True, True]


def test_of_two_processes_that_need_a_kernel_only_one_compiles_it(tmp_path, monkeypatch):
    monkeypatch.setenv("IFML_CACHE_DIR", str(tmp_path))
    program = "from ifml.core.trig import sin_cos as f; print(f(0.0), len(f.stats.cache_misses))"
    both = [
        subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True) for _ in "12"
    ]
    assert sorted(process.communicate()[0] for process in both) == ["(0.0, 1.0) 0\n", "(0.0, 1.0) 1\n"]


def test_an_edit_in_an_imported_file_changes_the_digest(tmp_path, monkeypatch):
    (tmp_path / "ifml").mkdir()
    (tmp_path / "ifml" / "caller.py").write_text("from ifml.callee import X\n")
    monkeypatch.setattr(kernel_cache, "_INSTALL_ROOT", tmp_path)
    digests = set()
    for source in ("X = 1", "X = 2"):
        (tmp_path / "ifml" / "callee.py").write_text(source)
        kernel_cache.source_digest.cache_clear()
        digests.add(kernel_cache.source_digest("ifml.caller"))
    assert len(digests) == 2
