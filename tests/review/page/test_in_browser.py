"""The editor as its user meets it. Each step waits for what the page shows, never for a time."""

import re

import pandas as pd
import pytest

pytest.importorskip("playwright")
from playwright.sync_api import expect

from scripts.draw_editor import PATIENCE_MS, find_chromium, headless_chromium, running_editor

pytestmark = pytest.mark.skipif(not find_chromium(), reason="no Chromium is on PATH")

# Where Bokeh drew a mark, by its own scales and not by the arithmetic of the page's script.
MARK_ON_SCREEN = """([name, command, number]) => {
    const model = (name) => Bokeh.documents[0].get_model_by_name(name);
    const view = Bokeh.index.find_one(model(name)), marks = model(name + "_handles").data;
    const row = marks.command.flatMap((each, row) => (each === command ? [row] : []))[number];
    const { left, top } = view.canvas_view.el.getBoundingClientRect(), { x_scale, y_scale } = view.frame;
    const time = marks.time_s[row], x = x_scale.compute(time), y = y_scale.compute(marks.value[row]);
    return { time, x: left + x, y: top + y, scale: x_scale.invert(x + 1) - time };
}"""
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


@pytest.fixture(scope="module")
def browser():
    with headless_chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """A page that must raise no error, and ask only the server at its own address for anything."""
    page = browser.new_page(viewport={"width": 1100, "height": 1100})
    page.set_default_timeout(PATIENCE_MS)
    errors, asked, visited = [], [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on(
        "console", lambda message: "Content Security Policy" in message.text and errors.append(message.text)
    )
    page.on("framenavigated", lambda frame: visited.append(frame.url))
    page.on("request", lambda request: asked.append(request.url))
    page.on("websocket", lambda socket: asked.append(socket.url.replace("ws:", "http:")))
    yield page
    page.close()
    assert not errors
    assert not [url for url in asked if not url.startswith((*visited, "blob:", "data:"))]


def shown(page, panel):
    """The frequencies of the selected beat or of the recording, once they are those of the present marks."""
    expect(page.locator("body[data-ready] #about_result .current")).to_be_visible()
    return [page.locator(f"#about_{panel} .{name}").inner_text() for name in ("omega1_bpm", "omega2_bpm")]


def mark(page, plot, command, number):
    page.evaluate(PAINTED)
    return page.evaluate(MARK_ON_SCREEN, [plot, command, number])


def drag(page, plot, command, number, pixels):
    """Drag a mark to the right, and give the time where it was dropped."""
    found = mark(page, plot, command, number)
    page.mouse.move(found["x"], found["y"])
    page.mouse.down()
    page.mouse.move(found["x"] + pixels, found["y"] + 5, steps=2)
    page.mouse.up()
    return found["time"] + pixels * found["scale"]


def test_a_dragged_notch_survives_a_kill_and_analyze_gives_the_same_numbers(page, study, cli):
    about_beat = page.locator("#about_beat")
    with running_editor("a.csv", "--beats", "mine.csv", folder=study) as address:
        assert page.goto(address).ok
        first_beat, first_result = shown(page, "beat"), shown(page, "result")
        dropped_s = drag(page, "trace", "move_notch", 0, pixels=6)
        expect(about_beat).to_contain_text("Edits: notch")
        assert float(shown(page, "beat")[0]) < float(first_beat[0]) - 1

        before_shift = shown(page, "result")
        shift_s = drag(page, "pooled", "move_all_notches", 0, pixels=10)
        expect(about_beat).to_contain_text("Edits: notch, shifted")
        expect(page.locator("#about_result .current .omega1_bpm")).not_to_have_text(before_shift[0])
        beat, result = shown(page, "beat"), shown(page, "result")
        assert float(result[0]) < float(first_result[0]) - 1
        assert mark(page, "pooled", "move_all_notches", 0)["time"] == pytest.approx(shift_s, abs=0.002)
    expect(page.get_by_text("no longer connected")).to_be_visible()

    with running_editor("a.csv", "--beats", "mine.csv", folder=study) as address:
        assert page.goto(address).ok
        assert (shown(page, "beat"), shown(page, "result")) == (beat, result)
        about_result = page.locator("#about_result .current").inner_text()

    cli("analyze", "a.csv", "--beats", "mine.csv", "-o", "beats.csv", "--summary", "summary.csv", "--jobs", 1)
    ((_, edited),) = pd.read_csv("beats.csv").query("edited == 'notch shifted'").iterrows()
    assert 0 < edited["notch_s"] - dropped_s < 0.03
    summary = pd.read_csv("summary.csv").iloc[0]
    assert "({omega2_bpm_low:.1f} to {omega2_bpm_high:.1f})".format(**summary) in about_result
    for numbers, row in ((beat, edited), (result, summary)):
        assert numbers == [f"{row['omega1_bpm']:.1f}", f"{row['omega2_bpm']:.1f}"]


def test_keys_buttons_and_menus(page, study):
    about_beat, message = page.locator("#about_beat"), page.locator("#message")
    (study / "broken.csv").write_text("")
    with running_editor("a.csv", "broken.csv", "b.csv", folder=study) as address:
        assert page.goto(address).ok
        shown(page, "result")
        foot = mark(page, "trace", "move_foot", 3)
        page.mouse.click(foot["x"] + 25, foot["y"])
        expect(about_beat).to_contain_text(f"at {foot['time']:.2f} s, is used")
        page.keyboard.press("Delete")
        expect(about_beat).to_contain_text("out of rhythm")
        page.get_by_role("button", name="Add beat").click()
        page.mouse.click(foot["x"], foot["y"])
        expect(about_beat).to_contain_text("has no notch")
        drag(page, "beat", "move_notch", 0, pixels=4)
        expect(about_beat).to_contain_text("is used. Edits: added, notch")
        dropped_s = drag(page, "beat", "move_foot", 0, pixels=-5)
        expect(about_beat).to_contain_text("added, notch, foot")

        for key in ("Shift+ArrowRight", "Shift+ArrowRight", "r", "a", "Control+z"):
            page.keyboard.press(key)
        expect(about_beat).to_contain_text("is not used. Edits: rejected.")
        page.keyboard.press("y")
        page.keyboard.press("z")
        page.keyboard.press("ArrowRight")
        expect(about_beat).not_to_contain_text("Edits")
        saved = pd.read_csv("marks/a.csv.marks.csv")
        assert saved["status"].eq("rejected").sum() == 3
        assert saved.loc[saved["status"] == "rejected", "onset_s"].min() == pytest.approx(dropped_s, abs=1e-4)

        strip = page.locator("#overview").bounding_box()
        page.mouse.click(strip["x"] + 0.8 * strip["width"], strip["y"] + 20)
        expect(about_beat).to_contain_text(re.compile(r"at 1[45]\.\d\d s"))

        page.get_by_label("Channel beneath").select_option(label="ECG")
        expect(page.locator("#companion canvas").first).to_be_visible()
        page.keyboard.press("n")
        expect(message.locator(".error")).to_contain_text("broken.csv")
        expect(page.get_by_role("button", name="Reject")).to_be_hidden()
        page.keyboard.press("n")
        expect(message).to_contain_text("b.csv.marks.csv")
        for _ in range(4):
            page.keyboard.press("+")
        page.wait_for_function("Bokeh.documents[0].get_model_by_name('trace_points').get_length() < 100")
