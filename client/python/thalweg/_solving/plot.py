from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Curves = Mapping[tuple[str, str], Sequence[float | None]]  # by label and line style


def plot_curves(title: str, unit: str, costs: Sequence[int], *curves: Curves) -> "Figure":
    """Two panels, the lower one logarithmic. A curve with no finite value is left out."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("a plot needs Matplotlib: pip install matplotlib") from error

    figure, (upper, lower) = pyplot.subplots(2, sharex=True, layout="constrained")
    for panel, own in zip((upper, lower), curves, strict=True):
        for (label, style), values in own.items():
            if np.isfinite(numbers := np.array(values, dtype=float)).any():
                panel.plot(costs, numbers, style, label=label)
        if panel.lines:
            panel.legend()
    upper.set_title(title)
    lower.set_xlabel(unit)
    if any((np.asarray(line.get_ydata()) > 0).any() for line in lower.lines):
        lower.set_yscale("log", nonpositive="mask")
    return figure
