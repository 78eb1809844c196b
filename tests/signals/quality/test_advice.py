import pytest

from ifml.signals.quality.advice import explain_rejections
from ifml.signals.quality.status import Status


def test_nothing_is_said_when_half_of_the_beats_are_usable():
    assert explain_rejections({"ok": 10, "noise": 10}, inverted=True) == ""


def test_the_main_reasons_come_in_order_with_what_to_try():
    text = explain_rejections({"ok": 2, "gap": 1, "clipped": 10, "irregular": 17}, inverted=False)
    assert text.startswith("17 of 30 beats have the status 'irregular'")
    assert text.index("--heart-rate") < text.index("lower gain")
    assert "gap" not in text


@pytest.mark.parametrize(("inverted", "advice"), [(True, "was turned over"), (False, "pass --invert")])
def test_noise_comes_with_a_word_on_polarity(inverted, advice):
    assert advice in explain_rejections({"noise": 20}, inverted)


@pytest.mark.parametrize("status", [status.name.lower() for status in Status if status != Status.OK])
def test_every_status_has_a_reason(status):
    assert f"'{status}': " in explain_rejections({status: 3}, inverted=False)


def test_a_users_own_status_is_named_without_a_reason():
    assert explain_rejections({"cough": 3}, False) == "The whole recording has the status 'cough'."
