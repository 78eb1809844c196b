"""One open page: it passes each command to the `Editor`, and draws what has changed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from typing import Any, NamedTuple

from bokeh.core.templates import get_env
from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady
from bokeh.models import ColumnDataSource, CustomJS, Select

from ifml.batch.jobs import Options
from ifml.batch.warning_capture import captured_warnings
from ifml.core.errors import IfmlError
from ifml.reading.read import list_channels, read_beside
from ifml.reading.recording import Recording
from ifml.review.editor import Editor, Result
from ifml.review.marks_file import Assignment, ChangedOnDiskError
from ifml.review.page import texts
from ifml.review.page.background import Background
from ifml.review.page.beat_plots import BeatPlot
from ifml.review.page.curve import Curve
from ifml.review.page.signal_plots import SignalPlots
from ifml.storage.tables import valid_text

_REDRAW_DELAY_MS = 60  # a pan reports many ranges a second, and only the last needs drawing
_NUDGE_S = 0.002
_ZOOM_STEP = 3
_NO_CHANNEL = "none"


@dataclass
class Review:
    """What one run of `ifml review` works on. A page that is reloaded returns to the same recording."""

    assignments: list[Assignment]
    options: Options
    position: int = 0


class _Opened(NamedTuple):
    editor: Editor
    other_channels: dict[str, str]  # names by number
    warnings: list[str]


class Page:
    def __init__(self, review: Review, document: Document) -> None:
        self._review, self._document = review, document
        self._editor: Editor | None = None
        self._other_channels: dict[str, str] = {}
        self._name_beneath: str | None = None
        self._is_redraw_due = False
        self._analysis = Background(document, self._show_failure)
        self._channel_reading = Background(document, self._show_error)

        self._signals = SignalPlots()
        self._beat, self._pooled = BeatPlot("beat", "Time (s)"), BeatPlot("pooled", "Time from the foot (s)")
        self._message, self._notes = texts.new_text("message"), texts.new_text("notes")
        self._about_beat, self._about_result = texts.new_text("about_beat"), texts.new_text("about_result")
        titles = [
            (str(position), valid_text(f"{position + 1}/{len(review.assignments)}  {item.source.title}"))
            for position, item in enumerate(review.assignments)
        ]
        menu: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 0}
        self._recordings = Select(name="recordings", title="Recording", options=titles, **menu)
        self._channels = Select(name="channels", title="Channel beneath", **menu)
        self._commands = ColumnDataSource({"name": [], "arguments": []}, name="commands")

        self._lay_out()
        self._commands.on_change("data", self._on_command)
        self._recordings.on_change("value", _listener(lambda: self._open(int(self._recordings.value))))
        self._channels.on_change("value", _listener(self._read_channel_beneath))
        for edge in ("start", "end"):
            self._signals.view.on_change(edge, _listener(self._redraw_view_soon))
        self._recordings.value = str(review.position)

    def _lay_out(self) -> None:
        document, signals, folder = self._document, self._signals, files("ifml.review.page")
        document.title = "ifml review"
        document.template = get_env().from_string(folder.joinpath("editor.html").read_text(encoding="utf-8"))
        plots = [signals.overview, signals.trace, signals.companion, self._beat.plot, self._pooled.plot]
        words = [self._message, self._notes, self._about_beat, self._about_result]
        for root in (*plots, *words, self._recordings, self._channels, self._commands):
            document.add_root(root)
        beat, pooled = self._beat, self._pooled
        panels = [
            {"plot": signals.overview, "handles": None, "guides": [], "click": "go_to"},
            {"plot": signals.trace, "handles": signals.handles, "guides": signals.guides, "click": "select"},
            {"plot": beat.plot, "handles": beat.handles, "guides": beat.guides, "click": "select"},
            {"plot": pooled.plot, "handles": pooled.handles, "guides": pooled.guides, "click": None},
        ]
        script = folder.joinpath("editor.mjs").read_text(encoding="utf-8")
        document.js_on_event(
            DocumentReady,
            CustomJS(
                args={"commands": self._commands, "panels": panels, "trace": signals.trace}, code=script
            ),
        )
        # Edits made without a connection would look saved and not be, so the page shuts itself instead.
        document.config.update(reconnect_session=False, notify_connection_status=False)
        document.js_on_event(ConnectionLost, CustomJS(code="document.getElementById('stopped').showModal()"))

    def _actions(self, editor: Editor) -> tuple[dict[str, Callable[..., None]], ...]:
        """The commands by name: those that act on what is in view, and those that may lead out of it."""
        signals = self._signals

        def go_to(time_s: float) -> None:
            signals.look_at(time_s)
            editor.select(time_s)

        def select_view() -> None:
            editor.select(signals.view.start)
            editor.select(signals.view.end, extend=True)

        in_view: dict[str, Callable[..., None]] = {
            "go_to": go_to,
            "select": editor.select,
            "extend": partial(editor.select, extend=True),
            "select_view": select_view,
            "move_foot": editor.move_foot,
            "move_notch": editor.move_notch,
            "move_all_notches": lambda from_s, to_s: editor.move_all_notches(to_s - from_s),
            "notch_earlier": partial(editor.nudge_notch, -_NUDGE_S),
            "notch_later": partial(editor.nudge_notch, _NUDGE_S),
            "add": editor.add_beat,
            "remove": editor.remove_beat,
            "reject": editor.reject,
            "accept": editor.accept,
            "detect_again": editor.detect_again,
            "zoom_in": partial(signals.zoom, editor, 1 / _ZOOM_STEP),
            "zoom_out": partial(signals.zoom, editor, _ZOOM_STEP),
            "zoom_all": partial(signals.look_at, editor.start_s, editor.duration_s),
        }
        leading: dict[str, Callable[..., None]] = {
            "previous_beat": partial(editor.step, -1),
            "next_beat": partial(editor.step, 1),
            "extend_back": partial(editor.step, -1, extend=True),
            "extend_on": partial(editor.step, 1, extend=True),
            "previous_doubtful": partial(editor.step_to_doubtful, -1),
            "next_doubtful": partial(editor.step_to_doubtful, 1),
            "undo": editor.undo,
            "redo": editor.redo,
        }
        return in_view, leading

    def _on_command(self, _attribute: str, _old: object, sent: dict[str, list[Any]]) -> None:
        (name,), (arguments,) = sent["name"], sent["arguments"]
        try:
            if name in ("next_recording", "previous_recording"):
                self._step_recording(1 if name == "next_recording" else -1)
            elif self._editor:
                self._carry_out(self._editor, name, arguments)
        except ChangedOnDiskError as error:
            self._open(int(self._recordings.value), f"{error}, so it was read again; repeat your last edit")
        except IfmlError as error:
            self._show_error(str(error))

    def _carry_out(self, editor: Editor, name: str, arguments: list[float]) -> None:
        in_view, leading = self._actions(editor)
        marks = editor.marks
        try:
            (in_view | leading)[name](*arguments)
            self._show_where_saved(editor)
        finally:
            if name in leading:
                self._signals.follow_selection(editor)
            if editor.marks is not marks:
                self._analyze(editor)
            self._draw(editor)

    def _step_recording(self, direction: int) -> None:
        position = int(self._recordings.value) + direction
        if not 0 <= position < len(self._review.assignments):
            raise IfmlError(f"this is the {'last' if direction > 0 else 'first'} recording")
        self._recordings.value = str(position)

    def _open(self, position: int, complaint: str = "") -> None:
        self._review.position, assignment = position, self._review.assignments[position]
        self._editor, self._channels.disabled = None, True
        self._show_plots(False)
        self._notes.text = texts.paragraph(texts.sentence(complaint), "error") if complaint else ""
        self._message.text = texts.paragraph(valid_text(f"Opening {assignment.source.title}…"))

        def read_and_mark() -> _Opened:
            with captured_warnings() as warnings:
                editor = Editor(assignment, self._review.options)
                editor.fit_selected()  # the first fit after an installation compiles the solver
                channels = list_channels(assignment.source.path)
            others = {
                str(entry.number): entry.name for entry in channels if entry.name != editor.recording.channel
            }
            return _Opened(editor, others, warnings)

        self._analysis.run(read_and_mark, self._on_opened)

    def _on_opened(self, opened: _Opened) -> None:
        self._editor, self._other_channels = opened.editor, opened.other_channels
        self._notes.text += "".join(
            texts.paragraph(texts.sentence(text), "warning") for text in opened.warnings
        )
        self._signals.open(opened.editor)
        self._pooled.draw_pooled(None)
        self._show_where_saved(opened.editor)
        self._analyze(opened.editor)
        self._draw(opened.editor)
        self._show_plots(True)
        # The recordings of a study usually have the same channels.
        numbers = {name: number for number, name in self._other_channels.items()}
        wanted = numbers.get(self._name_beneath or "", _NO_CHANNEL)
        self._channels.options = [(_NO_CHANNEL, "None"), *self._other_channels.items()]
        self._channels.disabled = not numbers
        if self._channels.value == wanted:
            self._read_channel_beneath()
        self._channels.value = wanted

    def _read_channel_beneath(self) -> None:
        editor, number = self._editor, self._channels.value
        self._signals.show_beneath(None)
        self._name_beneath = self._other_channels.get(number)
        if editor is None or self._name_beneath is None:
            return

        def show(read: tuple[Recording, float]) -> None:
            recording, start_s = read
            if editor is self._editor and number == self._channels.value:
                curve = Curve(recording.signal, recording.fs, start_s)
                self._signals.show_beneath(curve, texts.channel_label(recording))
                self._signals.draw_view(editor)

        source = editor.source
        self._channel_reading.run(
            partial(read_beside, source.path, int(number), source.channel, source.fs), show
        )

    def _analyze(self, editor: Editor) -> None:
        def show(result: Result) -> None:
            editor.take_result(result)
            self._pooled.draw_pooled(result.pooled)
            self._draw(editor)

        self._pooled.hold()
        self._analysis.run(editor.analysis_task(), show)

    def _draw(self, editor: Editor) -> None:
        reasons, fit = editor.reasons_to_check(), editor.fit_selected()
        self._signals.draw_view(editor)
        self._signals.draw_verdicts(editor, reasons != "")
        self._beat.draw_selected(editor, fit)
        self._about_beat.text = texts.about_beat(editor, fit, reasons[editor.selected])
        self._about_result.text = texts.about_result(
            editor.result, editor.is_result_current, (reasons != "").sum()
        )

    def _redraw_view_soon(self) -> None:
        def redraw() -> None:
            self._is_redraw_due = False
            if self._editor:
                self._signals.draw_view(self._editor)

        if not self._is_redraw_due:
            self._is_redraw_due = True
            self._document.add_timeout_callback(redraw, _REDRAW_DELAY_MS)

    def _show_plots(self, visible: bool) -> None:
        """The page's script hides the tools and the close views along with the signal."""
        self._signals.overview.visible = self._signals.trace.visible = visible
        self._signals.show_beneath(None)

    def _show_where_saved(self, editor: Editor) -> None:
        lead = "Saved in" if editor.file.exists else "No edits yet. They will be saved in"
        self._message.text = texts.paragraph(valid_text(f"{lead} {texts.short_path(editor.file.path)}"))

    def _show_error(self, message: str) -> None:
        self._message.text = texts.paragraph(valid_text(texts.sentence(message)), "error")

    def _show_failure(self, message: str) -> None:
        """Opening or analysing failed. An older result must not stand for the present marks."""
        self._show_error(message)
        if self._editor:
            self._editor.result = None
            self._pooled.draw_pooled(None)
            self._about_result.text = texts.paragraph("There is no result for these marks.")


def _listener(action: Callable[[], None]) -> Callable[[str, object, object], None]:
    """Bokeh insists that a callback take a property's name, its old value and its new one."""
    return lambda _name, _old, _new: action()
