"""A page's plots as PNG files. There are dozens, so each is drawn only once where that will do."""

import struct
import zlib

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from stochhydro.plot.style import legend_above
from stochhydro.report.pages import Plot

# A half is as wide as a phone, so its letters keep their size there. A wide plot is drawn as both.
_INCHES = {"half": (4.2, 3.0), "wide": (8.6, 2.9), "small": (2.0, 1.2)}
_DPI, _WHITE = 160, 255
# In inches: the margin where nothing stands, and the room for ticks, a digit and a line of text.
_BARE, _TICKS, _DIGIT, _LINE = 0.08, 0.12, 0.09, 0.2


class Pictures:
    """Keeps a figure of each size, as matplotlib remembers the extents of texts by figure."""

    def __init__(self) -> None:
        self._canvases: dict[str, FigureCanvasAgg] = {}

    def png(self, plot: Plot, size: str) -> bytes:
        """The plot in one of the three sizes."""
        if size not in self._canvases:
            self._canvases[size] = FigureCanvasAgg(Figure(_INCHES[size], _DPI))
        canvas = self._canvases[size]
        plot.draw(ax=(ax := canvas.figure.subplots()))
        legend_above(ax)
        _set_margins(ax)
        canvas.draw()
        if _is_cut(ax, np.asarray(canvas.buffer_rgba())):
            ax.set_subplotspec(canvas.figure.add_gridspec()[0])
            ax.set_in_layout(True)
            canvas.figure.set_layout_engine("constrained")
            canvas.draw()
            del self._canvases[size]
        canvas.figure.delaxes(ax)
        return _encoded(np.asarray(canvas.buffer_rgba()))


def _set_margins(ax: Axes) -> None:
    """Guess them from the labels, which takes a fraction of a layout engine's trial drawings."""
    width, height = ax.figure.bbox.size / _DPI
    digits = max(map(len, _labels_in_view(ax.yaxis)), default=0)
    left = _BARE + _TICKS + _DIGIT * digits + _LINE * len(ax.get_ylabel().splitlines())
    bottom = _BARE + _LINE * (1 + len(ax.get_xlabel().splitlines()))
    right, top = _BARE + _TICKS, _BARE
    if legend := ax.get_legend():
        top = _BARE / 2 + legend.get_window_extent().height / _DPI
    left = min(left, width / 2)
    corners = left / width, bottom / height, 1 - right / width, max(1 - top / height, 0.5)
    ax.set_position(Bbox.from_extents(*corners))
    ax.set_title("", y=1)  # or drawing would search for the place of a title


def _labels_in_view(axis: Axis) -> list[str]:
    low, high = sorted(axis.get_view_interval())
    return [
        label
        for places, formatter in (
            (axis.get_majorticklocs(), axis.get_major_formatter()),
            (axis.get_minorticklocs(), axis.get_minor_formatter()),
        )
        for place, label in zip(places, formatter.format_ticks(list(places)), strict=True)
        if low <= place <= high
    ]


def _is_cut(ax: Axes, pixels: NDArray[np.uint8]) -> bool:
    """Whether anything that was drawn reaches the edge, or lies beyond it."""
    texts = [x for axis in (ax.xaxis, ax.yaxis) for x in (axis.label, axis.get_offset_text())]
    parts = [*(x for x in texts if x.get_text()), *filter(None, [ax.get_legend()])]
    whole = Bbox.union([ax.figure.bbox, *(part.get_window_extent() for part in parts)])
    edges = pixels[[0, -1]], pixels[:, [0, -1]]
    return any(whole.size > ax.figure.bbox.size) or any(x.min() < _WHITE for x in edges)


def _encoded(pixels: NDArray[np.uint8]) -> bytes:
    """Pillow tries five filters on each row, which takes four times as long and saves nothing."""

    def chunk(content: bytes) -> bytes:
        return (
            struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))
        )

    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)  # each begins with its filter: none
    rows[:, 1:] = pixels.reshape(height, -1)
    header = struct.pack(">4s2I5B", b"IHDR", width, height, 8, 6, 0, 0, 0)  # 8 bits, RGBA
    chunks = header, b"IDAT" + zlib.compress(rows.data, 3), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks))
