"""The bar of `progress=True`."""

import math
import time
import warnings
from collections.abc import Mapping
from typing import Any

from thalweg._result import Result
from thalweg.v1 import optimizer_pb2 as pb


class ProgressBar:
    """It fills with the digits that the certificate has gained, or with a budget if that leads."""

    def __init__(self, method: str, budgets: Mapping[str, Any]) -> None:
        with warnings.catch_warnings(action="ignore"):  # that a notebook without widgets gets text
            from tqdm.auto import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        self._bar = tqdm(desc=method, total=1.0, bar_format=layout, miniters=0, dynamic_ncols=True)
        self._budgets = budgets
        self._start = time.monotonic()
        self._greatest = 0.0  # certificate

    def show(self, iterate: pb.Iterate) -> None:
        value, threshold = iterate.certificate.value, iterate.certificate.threshold
        spent = {
            "max_iter": iterate.iteration,
            "max_calls": iterate.calls,
            "time_limit": time.monotonic() - self._start,
        }
        shares = [used / (self._budgets.get(name) or math.inf) for name, used in spent.items()]
        if 0 < value < math.inf:
            self._greatest = max(self._greatest, value)
            if 0 < threshold < self._greatest:
                shares.append(math.log(self._greatest / value, self._greatest / threshold))
        measured = value if iterate.HasField("certificate") else math.nan
        self._describe(iterate.calls, iterate.objective, measured)
        self._bar.update(max(min(max(shares), 0.99) - self._bar.n, 0))

    def finish(self, result: Result) -> None:
        self._describe(result.nfev, result.fun, result.certificate)
        self._bar.set_description_str(f"{result.method}: {result.status}", refresh=False)
        if result.success:
            self._bar.n = 1.0
        self.close()

    def close(self) -> None:
        self._bar.close()

    def _describe(self, calls: int, objective: float, certificate: float) -> None:
        text = f"{calls} calls, f = {objective:.7g}, certificate {certificate:.1e}"
        self._bar.set_postfix_str(text, refresh=False)
