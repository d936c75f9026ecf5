"""Tells the arrays of JAX and PyTorch, and their types, without importing either."""

import sys
from typing import Any

import numpy as np

FRAMEWORKS = ("jax", "torch")


def framework_of(array: object) -> str | None:
    for name, kind in zip(FRAMEWORKS, ("Array", "Tensor"), strict=True):
        if isinstance(array, getattr(sys.modules.get(name), kind, ())):
            return name
    return None


def type_of(values: Any) -> str:
    """By the name that NumPy, JAX and PyTorch share, such as "float32"."""
    dtype = values.dtype if framework_of(values) else np.asarray(values).dtype
    return str(dtype).removeprefix("torch.")


def is_narrow(dtype: str) -> bool:
    """Whether it is a floating type with less than double precision."""
    return dtype in ("float32", "float16", "bfloat16")


def in_single_precision(array: Any) -> Any:
    """For an array of JAX or PyTorch, which can differentiate this."""
    return array.astype("float32") if framework_of(array) == "jax" else array.float()
