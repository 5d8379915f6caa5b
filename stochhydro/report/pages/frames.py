"""The spines, ticks, labels and legend of matplotlib's axes, as SVG. Lengths are in points."""

import math
import re
import unicodedata
from html import escape
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgba
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

_FONT, _SMALL_FONT = 10.0, 8.5
_LINE, _SMALL_LINE = 14, 12
_EDGE, _TICK, _GAP, _KEY = 4, 3.5, 3, 13
# Of letters, in font sizes. The reader's font is unknown, so these err on the wide side.
_BREADTH, _BREADTHS = 0.64, dict.fromkeys(" .,()/fijlrt", 0.38) | dict.fromkeys("%MWmw", 0.97)
_DASHES = {"--": "3.7 1.6", ":": "1 1.65"}
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")

Tick = tuple[float, float, str]  # its value, its length and its label


def around(ax: Axes, width: float, height: float) -> str:
    """Move `ax` to leave room for its frame in a picture of this size, and return that frame."""

    def place(left: float, right: float) -> None:
        corners = left / width, 1 - bottom / height, right / width, 1 - top / height
        ax.set_position(Bbox.from_extents(*corners))

    x_name, y_name = ax.get_xlabel(), ax.get_ylabel()
    legend, top = _legend(ax, 2 * _EDGE + _LINE, width - _EDGE)
    bottom = height - _EDGE - _LINE * (2 if x_name else 1)
    place(0.15 * width, width)  # the number of ticks follows from the length of an axis
    (x_ticks, x_offset), (y_ticks, y_offset) = _ticks(ax.xaxis), _ticks(ax.yaxis)
    x_half, y_whole = (max([0, *(_length(x[2]) for x in own)]) for own in (x_ticks, y_ticks))
    left = max(_EDGE + _LINE * bool(y_name) + y_whole + _TICK + _GAP, x_half / 2)
    place(left := min(left, width / 2), right := width - _EDGE - x_half / 2)

    lines, texts = [f"M{left:.1f} {bottom}H{right:.1f}"], [legend]
    if ax.spines["left"].get_visible():
        lines.append(f"M{left:.1f} {bottom}V{top}")
    begins = ax.xaxis.majorTicks[0].label1.get_horizontalalignment() == "left"
    free = -math.inf  # a label is left out where it would run into the one before
    for value, length, label in x_ticks:
        x, half = ax.get_xaxis_transform().transform((value, 0))[0], _length(label) / 2
        lines.append(f"M{x:.1f} {bottom}v{length}")
        if label and x - half >= free:
            texts.append(_text(label, x, bottom + _LINE, "start" if begins else "middle"))
            free = x + half + _GAP
    free = math.inf
    for value, length, label in y_ticks:
        y = height - ax.get_yaxis_transform().transform((0, value))[1]
        lines.append(f"M{left:.1f} {y:.1f}h-{length}")
        if label and y <= free:
            texts.append(_text(label, left - _TICK - _GAP, y + 0.35 * _FONT, "end"))
            free = y - _FONT
    x_name, y_name = f"{x_name} {x_offset}".strip(), f"{y_name} {y_offset}".strip()
    texts.append(_text(x_name, (left + right) / 2, height - _EDGE, room=right - left + _LINE))
    upright = _text(y_name, -(top + bottom) / 2, _EDGE + 0.8 * _FONT, room=bottom - top + _LINE)
    return (
        f'<path d="{"".join(lines)}" stroke="#000" stroke-width=".8"/>'
        f'<g font-family="system-ui, sans-serif">{"".join(texts)}'
        f'<g transform="rotate(-90)">{upright}</g></g>'
    )


def _ticks(axis: Axis) -> tuple[list[Tick], str]:
    """Those in view, and what the labels leave out, such as a power of ten."""
    (low, high), ticks = sorted(axis.get_view_interval()), []
    margin = 1e-9 * (high - low) * (axis.get_scale() == "linear")
    for length, values, formatter in (
        (_TICK, axis.get_majorticklocs(), axis.get_major_formatter()),
        (0.6 * _TICK, axis.get_minorticklocs(), axis.get_minor_formatter()),
    ):
        labelled = zip(values, formatter.format_ticks(list(values)), strict=True)
        ticks += [(x, length, y) for x, y in labelled if low - margin <= x <= high + margin]
    offset = axis.get_major_formatter().get_offset()
    return sorted(ticks), f"\N{MULTIPLICATION SIGN} {offset}" if offset.startswith("1e") else offset


def _legend(ax: Axes, left: float, right: float) -> tuple[str, int]:
    """In rows above the axes, and where those can begin."""
    parts: list[str] = []
    x, rows = right, 0
    for handle, name in zip(*ax.get_legend_handles_labels(), strict=True):
        length = _KEY + _GAP + _length(name := name.strip(), _SMALL_FONT)
        if x + length > right:
            x, rows = left, rows + 1
        y, room = rows * _SMALL_LINE, right - x - _KEY - _GAP
        parts += _key(handle, x, y - 3), _text(name, x + _KEY + _GAP, y, "start", _SMALL_FONT, room)
        x += length + 2 * _GAP
    return "".join(parts), rows * _SMALL_LINE + 2 * _EDGE


def _key(handle: Any, x: float, y: float) -> str:
    """A sample of a line, of its markers or of a shade."""
    if isinstance(handle, ErrorbarContainer):
        whiskers: Any = handle.lines[2][0]
        handle = Line2D([], [], color=whiskers.get_color()[0])
    if not isinstance(handle, Line2D):
        shade = handle.patches[0] if isinstance(handle, BarContainer) and handle else handle
        fill = _paint("fill", shade.get_facecolor() if shade else "none")
        return f'<rect x="{x:.1f}" y="{y - 3}" width="{_KEY}" height="6" {fill}/>'
    colour = to_rgba(handle.get_color(), handle.get_alpha())
    if handle.get_linestyle() == "None":
        return f'<circle cx="{x + _KEY / 2:.1f}" cy="{y}" r="2" {_paint("fill", colour)}/>'
    dashes = _DASHES.get(str(handle.get_linestyle()), "none")
    return (
        f'<path d="M{x:.1f} {y}h{_KEY}" {_paint("stroke", colour)} stroke-dasharray="{dashes}" '
        f'stroke-width="{handle.get_linewidth()}"/>'
    )


def _paint(part: str, colour: Any) -> str:
    return f'{part}="{to_hex(colour)}" {part}-opacity="{to_rgba(colour)[3]:.2f}"'


def _length(text: str, size: float = _FONT) -> float:
    wide = [x for x in text if unicodedata.east_asian_width(x) in "WF"]
    return size * sum(1 if x in wide else _BREADTHS.get(x, _BREADTH) for x in text)


def _text(
    text: str, x: float, y: float, anchor: str = "middle", size: float = _FONT, room: float = 1e9
) -> str:
    """In smaller letters, if it would not fit its `room`."""
    if not text:
        return ""
    size, safe = min(size, size * room / _length(text, size)), _NOT_IN_XML.sub("\ufffd", text)
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size:.1f}">'
        f"{escape(safe)}</text>"
    )
