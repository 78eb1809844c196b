"""Seeded property tests of the text parsers."""

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ifml.core.errors import IfmlError
from ifml.reading.read import read
from ifml.storage.edited_tables import read_sheet

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
rewrites_its_file = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
DIALECTS = [(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), (" ", ","), ("|", ".")]
FRAGMENTS = [*',;\t"#\n\n\n .-', "0", "1", "2.5", "1e999", "time", "ABP", "fs=", "0:01.5", "2024-01-01 ", "é"]


@rewrites_its_file
@given(
    values=st.lists(st.floats(-1e6, 1e6), min_size=20, max_size=80),
    fs=st.sampled_from([50, 100, 128, 250, 360, 1000, 10_000]),
    dialect=st.sampled_from(DIALECTS),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from([[], ["Exported by µLab"], ["# notes", ""]]),
)
def test_any_dialect_gives_back_the_samples(save, values, fs, dialect, encoding, title):
    delimiter, mark = dialect
    rows = [f"{index / fs}{delimiter}{value}".replace(".", mark) for index, value in enumerate(values)]
    recording = read(save([*title, f"time_s{delimiter}ABP", *rows], encoding=encoding))
    assert recording.fs == fs
    assert_array_equal(recording.signal, values)


@rewrites_its_file
@given(lost=st.sets(st.integers(1, 398), max_size=40), fs=st.sampled_from([125, 250, 300, 500]))
@example(lost={330, 336, 342}, fs=300)
def test_lost_rows_never_move_the_others(save, pulse, lost, fs):
    rows = [f"{index / fs:.4f},{pulse[index]}" for index in range(400) if index not in lost]
    expected = [np.nan if index in lost else pulse[index] for index in range(400)]
    assert_array_equal(read(save(["time_s,ABP", *rows])).signal, expected)


@rewrites_its_file
@given(text=st.lists(st.sampled_from(FRAGMENTS), max_size=80).map("".join), fs=st.sampled_from([None, 100]))
def test_any_text_is_read_or_refused_on_purpose(save, text, fs):
    path = save([text])
    for attempt in (lambda: read(path, fs=fs), lambda: read_sheet(path)):
        try:
            attempt()
        except IfmlError as error:
            assert str(error).startswith(str(path))
            assert error.__cause__ is None  # not a crash that was caught
