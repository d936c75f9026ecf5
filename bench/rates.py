"""The table of rates on quadratics.

usage: rates.py DATA     (a folder with mtx/nos4.mtx and mtx/mesh3e1.mtx)
"""

import sys
from pathlib import Path

import numpy as np
from scipy.io import mmread

from page import publish
from support.rates import METHODS, steps_to_accuracy


def main(folder):
    rows = []
    for name in ("mesh3e1", "nos4"):
        condition, steps = steps_to_accuracy(mmread(folder / f"mtx/{name}.mtx").toarray())
        units = dict.fromkeys(METHODS, (np.sqrt(condition), "√κ")) | {METHODS[0]: (condition, "κ")}
        cells = [
            f"{steps[m]} = {steps[m] / unit:.1f} {symbol}" for m, (unit, symbol) in units.items()
        ]
        rows.append([name, f"{condition:.1f}", f"{np.sqrt(condition):.1f}", *cells])
    publish("rates", ["matrix", "κ", "√κ", *METHODS], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
