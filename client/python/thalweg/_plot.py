from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from thalweg._result import Iterate

_GUARANTEES = {
    "error": "guaranteed error",
    "distance": "guaranteed distance",
    "gradient_norm": "guaranteed gradient norm",
}


def plot_history(history: Sequence["Iterate"], title: str) -> "Figure":
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("a plot needs Matplotlib: pip install matplotlib") from error

    # A solve whose parts are all built in has no round trips.
    remote = any(point.round_trips for point in history)
    cost = [point.round_trips if remote else point.nfev for point in history]

    def draw(panel: "Axes", label: str, values: Sequence[float | None], style: str = "-") -> None:
        numbers = np.array(values, dtype=float)
        if np.isfinite(numbers).any():
            panel.plot(cost, numbers, style, label=label)

    figure, (upper, lower) = pyplot.subplots(2, sharex=True, layout="constrained")
    draw(upper, "objective", [point.fun for point in history], ".-")
    draw(upper, "lower bound", [point.lower_bound for point in history], "--")
    draw(lower, "certificate", [point.certificate for point in history], ".-")
    draw(lower, "its threshold", [point.certificate_threshold for point in history], ":")
    for name, label in _GUARANTEES.items():
        draw(lower, label, [getattr(point.guarantee, name, None) for point in history], "--")
    upper.set_title(title)
    lower.set_xlabel("round trips" if remote else "calls")
    if any((np.asarray(line.get_ydata()) > 0).any() for line in lower.lines):
        lower.set_yscale("log", nonpositive="mask")
    for panel in (upper, lower):
        if panel.lines:
            panel.legend()
    return figure
