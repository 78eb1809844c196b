import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

from ifml.batch.warning_capture import captured_warnings

THREADS = 4


def test_threads_that_warn_at_once_each_keep_their_own():
    together, handler = threading.Barrier(THREADS), warnings.showwarning

    def work(number):
        with captured_warnings() as messages:
            for text in (f"file {number}", "the same words", "the same words"):
                together.wait()
                warnings.warn(text, stacklevel=1)
        return messages

    with ThreadPoolExecutor(THREADS) as pool:
        caught = list(pool.map(work, range(THREADS)))
    assert caught == [[f"file {number}", "the same words"] for number in range(THREADS)]
    assert warnings.showwarning is handler
