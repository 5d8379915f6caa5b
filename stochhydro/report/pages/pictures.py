"""A page's plots as SVG files. matplotlib draws the data, and `frames` what stands around them.

matplotlib's own ticks, legends and layout would take longer than fitting the model does.
"""

import io

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure

from stochhydro.report.pages import Plot, frames

# In points. A half is as wide as a phone, so its letters keep their size there.
_SIZES = {"half": (302, 216), "wide": (620, 208), "small": (144, 86)}
_POINTS_PER_INCH = 72
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def svg_files(plot: Plot) -> list[bytes]:
    """The plot at its size and, if that is wide, as a half for phones."""
    ax = _drawn(plot, plot.size)
    files = [_svg(ax, plot.size)]
    if plot.size == "wide":  # labels among the data are placed for one size
        files.append(_svg(_drawn(plot, "half") if ax.texts else ax, "half"))
    return files


def _drawn(plot: Plot, size: str) -> Axes:
    width, height = (x / _POINTS_PER_INCH for x in _SIZES[size])
    ax = Figure((width, height), _POINTS_PER_INCH).add_axes((0.15, 0.15, 0.8, 0.7))
    plot.draw(ax=ax)
    if legend := ax.get_legend():
        legend.remove()
    ax.set_axis_off()
    ax.set_title("", y=1)  # or drawing would search for the place of a title
    return ax


def _svg(ax: Axes, size: str) -> bytes:
    (width, height), text = _SIZES[size], io.StringIO()
    ax.figure.set_size_inches(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH)  # type: ignore[union-attr]
    frame = frames.around(ax, width, height)
    # Without a salt, the names of the file's parts would be random.
    with matplotlib.rc_context({"svg.hashsalt": "stochhydro"}):
        renderer = RendererSVG(width, height, text, metadata=_NO_METADATA)
        ax.draw(renderer)
        renderer.finalize()
    data = text.getvalue()
    return f"{data[data.index('<svg') : data.rindex('</svg>')]}{frame}</svg>".encode()
