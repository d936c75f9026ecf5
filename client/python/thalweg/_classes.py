"""The two classes of a classifier, by the rule that the `thalweg` command follows too."""

import math
import numbers
import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MISSING = {"", "?", "na", "n/a", "#n/a", "<na>", "nan", "null"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.ASCII)


def _read(label: Any) -> tuple[float | None, str]:
    """Its number, if it is one, and its text in one spelling for all letter cases."""
    if isinstance(label, bytes):
        label = label.decode(errors="replace")
    text = unicodedata.normalize("NFKC", str(label)).strip().casefold()
    if label is None or text in _MISSING or re.fullmatch("#.*[!?]", text) or _is_nat(label):
        raise ValueError(f"has a missing label, {label!r}")
    if isinstance(label, numbers.Real):
        return float(label), text
    number = float(text.replace("d", "e")) if _NUMBER.fullmatch(text) else math.inf
    return (number if math.isfinite(number) else None), text


def _is_nat(label: Any) -> bool:
    return not isinstance(label, str) and str(label) == "NaT"


def signs(labels: NDArray[Any]) -> NDArray[np.float64]:
    """1 for the greater number or else the later in the alphabet, and -1 for the other class.

    Labels are the same if they are equal numbers, or differ only in letter case. Raises ValueError.
    """
    listed = labels.ravel().tolist()
    read = {label: _read(label) for label in dict.fromkeys(listed)}
    keys = {label: text if number is None else number for label, (number, text) in read.items()}
    classes = {key: label for label, key in reversed(keys.items())}
    if len(classes) != 2:
        raise ValueError(f"must have two labels, but has {sorted(classes.values(), key=str)!r:.80}")
    by_number = not any(isinstance(key, str) for key in classes)
    positive = max(classes, key=lambda key: key if by_number else read[classes[key]][1])
    return np.reshape([1.0 if keys[label] == positive else -1.0 for label in listed], labels.shape)
