"""The look of every plot, and drawing long signals."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike, NDArray

# Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#000000", GREY)
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=list(PALETTE)),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "axes.xmargin": 0.01,
    "font.size": 8.5,
    "image.cmap": "viridis",
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "svg.fonttype": "none",
    "svg.hashsalt": "emg-rehab",
    "text.parse_math": False,
}
_BINS = 1200


def decimate(times: ArrayLike, values: ArrayLike, bins: int = _BINS) -> tuple[NDArray[Any], NDArray[Any]]:
    """The lowest and highest point of each of `bins` stretches, in order, so that no peak is lost."""
    x, y = np.asarray(times), np.asarray(values)
    if len(y) <= 2 * bins:
        return x, y
    size = -(-len(y) // bins)
    blocks = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    missing = np.isnan(blocks)
    ends = np.stack([np.where(missing, np.inf, blocks).argmin(1), np.where(missing, -np.inf, blocks).argmax(1)], 1)
    kept = np.minimum((np.sort(ends, axis=1) + size * np.arange(len(blocks))[:, np.newaxis]).ravel(), len(y) - 1)
    return x[kept], y[kept]


def trace(axes: Any, times: ArrayLike, values: ArrayLike, **style: Any) -> None:
    """Plot a signal of any length. `style` is as in matplotlib's `plot`."""
    axes.plot(*decimate(times, values), **style)


def shade(axes: Any, spans: Iterable[tuple[float, float]], colour: str = ORANGE, label: str | None = None) -> None:
    """Tint these stretches of the x axis."""
    boxes = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in spans]
    style: dict[str, Any] = {"color": colour, "alpha": 0.22, "linewidth": 0, "label": label, "zorder": 0}
    axes.add_collection(PolyCollection(boxes, transform=axes.get_xaxis_transform(), **style), autolim=False)


def legend(axes: Any) -> None:
    """A legend above the axes, where it hides nothing."""
    if handles := axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=min(len(handles), 4), borderaxespad=0, borderpad=0)
