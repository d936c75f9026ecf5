"""Gradients from JAX and PyTorch. Neither is imported before a caller has used or named it."""

import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from thalweg._answers.frameworks import framework_of, is_narrow, type_of
from thalweg._objectives import CustomObjective
from thalweg._wire.codec import Array, as_array

Function = Callable[[Any], Any]


def is_single(framework: str, x0: Any) -> bool:
    """Whether the framework will compute with less than double precision."""
    if framework == "jax":
        import jax

        if jax.numpy.zeros(()).dtype == "float32":
            return True
    return framework_of(x0) == framework and is_narrow(type_of(x0))


def differentiate(framework: str, fun: Function, x0: Any = None) -> Function:
    """A function from a NumPy array to the value and the gradient."""
    return _by_jax(fun) if framework == "jax" else _by_torch(fun, x0)


def try_to_differentiate(framework: str, fun: Function, x0: Any, start: Array) -> CustomObjective:
    """Only a call can tell whether `fun` is written in the framework, or needs NumPy's arrays."""
    if inspect.iscoroutinefunction(fun):
        return CustomObjective(value=fun)
    both = differentiate(framework, fun, x0)
    try:
        with _noting_escapes(framework) as escapes:
            known = [both(start.astype("f4" if is_single(framework, x0) else "f8"))]
    except Exception as error:
        return CustomObjective(value=_blaming(error, fun))
    # Part of the gradient may be missing, as from math.exp(x[0]). That is how one writes for NumPy.
    with suppress(Exception):
        if escapes:
            fun(start.copy())
            return CustomObjective(value=fun)

    def value_and_gradient(x: Array) -> Any:
        first = known.pop() if known else None
        return first if first and (x == start).all() else both(x)

    return CustomObjective(value_and_gradient=value_and_gradient)


@contextmanager
def _noting_escapes(framework: str) -> Iterator[list[str]]:
    """Lists each time that a tensor with a gradient becomes a plain number. JAX refuses that."""
    if framework == "jax":
        yield []
        return
    from torch.overrides import TorchFunctionMode

    escapes: list[str] = []

    class Noting(TorchFunctionMode):  # type: ignore[misc]
        def __torch_function__(self, func: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
            name = getattr(func, "__name__", "")
            if name in ("__float__", "item", "tolist") and args[0].requires_grad:
                escapes.append(name)
            return func(*args, **(kwargs or {}))

    with Noting():
        yield escapes


def _blaming(first_error: Exception, fun: Function) -> Function:
    """A function that takes neither kind of array has a fault, which the first error shows."""
    has_worked = False

    def value(x: Array) -> Any:
        nonlocal has_worked
        try:
            returned = fun(x)
        except Exception:
            if has_worked:
                raise
            raise first_error from None
        has_worked = True
        return returned

    return value


def _by_jax(fun: Function) -> Function:
    import jax

    both = jax.value_and_grad(fun)
    return lambda x: both(jax.numpy.asarray(x))


def _by_torch(fun: Function, x0: Any) -> Function:
    import torch

    like = x0 if framework_of(x0) == "torch" and x0.is_floating_point() else None

    def both(x: Array) -> tuple[float, Any]:
        point = torch.from_numpy(x) if like is None else torch.from_numpy(x).to(like)
        with torch.enable_grad():
            value = fun(point.requires_grad_())
        if not math.isfinite(number := float(as_array(value).item())):
            return number, None
        (gradient,) = torch.autograd.grad(value, point, allow_unused=True)
        if gradient is None:
            raise TypeError(
                "fun does not depend on x in PyTorch's graph; for the parameters of a module, use "
                "torch.func.functional_call"
            )
        return number, as_array(gradient, x.dtype.str)

    return both
