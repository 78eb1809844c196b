"""The page's words and numbers, as HTML. Names and statuses come from users' files, so all are escaped."""

from html import escape
from pathlib import Path

import numpy as np
from bokeh.models import Div

from ifml.reading.recording import Recording
from ifml.review.editor import Editor, Result
from ifml.review.fits import BeatFit

_STYLE = """
:host { margin: 0; font: inherit; }
.bk-clearfix { display: block !important; }
p { margin: 2px 0; overflow-wrap: anywhere; }
.numbers { display: flex; flex-wrap: wrap; gap: 0 20px; font-variant-numeric: tabular-nums; }
.numbers b { font-size: 1.15em; }
.quiet { color: #555; }
.stale { opacity: 0.45; }
.warning { border-left: 4px solid #E69F00; background: #fdf6e7; padding: 1px 8px; }
.error { border-left: 4px solid #D55E00; background: #fdf3ec; padding: 1px 8px; }
"""
_FREQUENCIES = {"omega1_bpm": "ω1", "omega2_bpm": "ω2"}


def new_text(name: str) -> Div:
    return Div(name=name, sizing_mode="stretch_width", disable_math=True, stylesheets=[_STYLE])


def paragraph(text: str, style: str = "quiet") -> str:
    return f'<p class="{style}">{escape(text)}</p>' if text else ""


def sentence(message: str) -> str:
    """An error's message as a sentence. One that starts with a file's name keeps its letter case."""
    first_word = message.partition(" ")[0]
    return (message[0].upper() + message[1:] if first_word.isalpha() else message).rstrip(".") + "."


def channel_label(recording: Recording) -> str:
    return f"{recording.channel} ({recording.unit})" if recording.unit else recording.channel


def short_path(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def about_beat(editor: Editor, fit: BeatFit, reason_to_check: str) -> str:
    beat, count = editor.marks.loc[editor.selected], editor.selection.sum()
    numbers = [_number(name, getattr(fit, name)) for name in _FREQUENCIES]
    if np.isfinite(beat["notch_s"]):
        numbers.append(
            f"<span>Foot to notch <b>{1000 * (beat['notch_s'] - beat['onset_s']):.0f}</b> ms</span>"
        )
    use = "used" if beat["status"] == "ok" else "not used"
    if not editor.in_stretch[editor.selected]:
        use = "not used, as it reaches beyond the chosen stretch"
    facts = f"Beat {editor.selected + 1:,} of {len(editor.marks):,}, at {beat['onset_s']:.2f} s, is {use}."
    if beat["edited"]:
        facts += f" Edits: {', '.join(beat['edited'].split())}."
    if count > 1:
        facts += f" {count:,} beats are selected."
    warning = f"Check this beat: {reason_to_check}." if reason_to_check else ""
    return _panel_text(numbers, facts, warning)


def about_result(result: Result | None, is_current: bool, doubtful: int) -> str:
    if result is None:
        return paragraph("Analysing…")
    summary = result.summary
    numbers = [
        _number(name, *(summary.get(name + part, np.nan) for part in ("", "_low", "_high")))
        for name in _FREQUENCIES
    ]
    facts = f"{summary['ok']:,} of {summary['beats']:,} beats are used; {doubtful:,} doubtful."
    if summary["ok"]:
        facts += " Ranges are 95% intervals."
    warning = f"{summary['caveats']} {summary['advice']}".strip()
    for name, symbol in _FREQUENCIES.items():  # the caveats spell omega out, for consoles
        warning = warning.replace(name.removesuffix("_bpm"), symbol)
    body = _panel_text(numbers, facts, warning)
    return f'<div class="{"current" if is_current else "stale"}">{body}</div>'


def _panel_text(numbers: list[str], facts: str, warning: str) -> str:
    return f'<p class="numbers">{"".join(numbers)}</p>{paragraph(facts)}{paragraph(warning, "warning")}'


def _number(name: str, value: float, low: float = np.nan, high: float = np.nan) -> str:
    shown = f"{value:.1f}" if np.isfinite(value) else "–"
    interval = f' <span class="quiet">({low:.1f} to {high:.1f})</span>' if np.isfinite(low + high) else ""
    return f'<span>{_FREQUENCIES[name]} <b class="{name}">{shown}</b> bpm{interval}</span>'
