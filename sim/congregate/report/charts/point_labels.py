"""Names beside the points of a chart, clear of each other."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from congregate.arrays import Floats
from congregate.report.charts.style import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE_PT, _LETTER_PT, _LINE_PT = 8, 4.7, 11


def label_points(ax: Axes, points: Floats, texts: list[str], *, level: bool = True) -> None:
    """Give each point the nearest free place, with a line to it if that is not right beside it.

    Without `level`, no name lies level with its point, where an error bar would cross it.
    The axes' limits must be final. Widths are estimated, so that nothing has to be rendered.
    """
    size_pt = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    at_pt = (ax.transScale + ax.transLimits).transform(points) * size_pt
    taken = [np.r_[point - 4.5, point + 4.5] for point in at_pt]
    offsets = [
        (side * (7 if abs(line) < 0.7 else 16), line * _LINE_PT)
        for line in sorted(np.arange(-14, 15) / 2, key=abs)
        for side in (1, -1)
        if level or abs(line) > 0.7
    ]
    middle = np.median(at_pt[:, 1]) if len(at_pt) else 0
    for which in np.argsort(np.abs(at_pt[:, 1] - middle), kind="stable"):
        width = _LETTER_PT * len(texts[which])
        x, y = (at_pt[which] + offsets).T
        left = np.where(x > at_pt[which, 0], x, x - width)
        boxes = np.column_stack([left, y - _LINE_PT / 2, left + width, y + _LINE_PT / 2])
        others = np.array(taken)[:, None]
        overlap = np.minimum(boxes[:, 2:], others[..., 2:]) - np.maximum(
            boxes[:, :2], others[..., :2]
        )
        outside = np.maximum(-boxes[:, :2], boxes[:, 2:] - size_pt).clip(0).sum(axis=1)
        chosen = int(np.argmin(overlap.clip(0).prod(axis=2).sum(axis=0).round() + 20 * outside))
        taken.append(boxes[chosen])
        right = offsets[chosen][0] > 0
        line = {"arrowstyle": "-", "lw": 0.5, "color": "#9aa3ab", "relpos": (1 - right, 0.5)}
        ax.annotate(
            literal(texts[which]),
            tuple(points[which]),
            offsets[chosen],
            textcoords="offset points",
            size=_SIZE_PT,
            ha="left" if right else "right",
            va="center",
            bbox={"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none", "alpha": 0.8},
            zorder=1.5 if abs(offsets[chosen][0]) > 7 else 1.6,
            arrowprops=line | {"shrinkA": 0, "shrinkB": 4} if abs(offsets[chosen][0]) > 7 else None,
        ).set_in_layout(False)
