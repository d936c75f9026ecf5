from dataclasses import replace
from typing import Unpack

from numpy.typing import ArrayLike

from thalweg._result import Result
from thalweg._solving.iterates import Callback, Iterates, create
from thalweg._solving.request import Arguments, Jacobian, Keywords, Objective, Start, gather
from thalweg._wire.codec import Fields
from thalweg.v1 import optimizer_pb2 as pb


def minimize(
    fun: Objective,
    x0: Start = None,
    jac: Jacobian = None,
    *,
    callback: Callback = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Minimizes fun(x) + penalty(x) subject to a constraint.

    Without `workers`, your functions run on this thread. An exception from one, or the
    KeyboardInterrupt of Ctrl-C, reaches you with the best point so far attached as a Result named
    `thalweg_result`.

    Args:
        fun: A function of an array shaped like x0, Residuals, a CustomObjective or a built-in
            model. Outside its domain it may return NaN or infinity. None if you have only the
            gradient.
        x0: The start. It is projected onto the constraint. With a built-in model the default is
            zero. It may be a pandas Series, a dict of arrays or a pytree. An earlier Result gives
            its x, and also what that solve has learned, if that fits this problem.
        jac: True if fun returns (value, gradient), or a function that returns the gradient.
            "jax" or "torch" differentiates fun. So does None if x0 is an array of theirs;
            otherwise the server then takes finite differences.
        callback: Gets each Iterate. Returning True stops the solve.
        progress: Show a bar.
        method: "auto" (the default), or a name such as "nesterov" or "frank-wolfe".
        constraint: A set, such as Box(0, 1), Simplex() or CustomSet(project=...).
        constraints: Nonlinear ones, as for SciPy: dicts, NonlinearConstraint or LinearConstraint.
        workers: How many threads evaluate the points of one query, or a map such as Pool.map.
        penalty: Such as L1(0.1) or CustomPenalty(prox, value).
        tol: The solve has converged when each variable is estimated to be within tol times its
            own size of the minimizer. The default is 1e-6.
        x_scale: The typical size of each variable, or one size for all. By default the server
            works the sizes out.
        max_iter, max_calls, time_limit: Budgets of iterations, calls of fun and seconds.
        server: HOST:PORT or unix:PATH. The default is $THALWEG_SERVER, or else a private server.
            With grpcs:// in front it is reached by TLS; see Credentials.
        request_id: A name for the solve. The same call with the same name, from any process, goes
            on where the solve is, once your functions have given a known answer again. With no
            server, the solve is kept in $XDG_STATE_HOME/thalweg or ~/.local/state/thalweg.

        docs/python.md has the other keywords: steps, constants, accuracy and reporting.

    Raises:
        InvalidRequest: An argument was refused. The message names it.
        ServerError: The server could not be started or reached.
    """
    return run(gather(fun, x0, jac, keywords), callback)[-1]


def minimize_path(
    fun: Objective,
    x0: Start = None,
    jac: Jacobian = None,
    *,
    scales: ArrayLike | None = None,
    count: int = 20,
    ratio: float = 1e-3,
    folds: int | None = None,
    callback: Callback = None,
    **keywords: Unpack[Keywords],
) -> list[Result]:
    """A regularization path: one solve for each scale of `penalty`, each from the one before.

    Args:
        scales: What the penalty is multiplied by, best in falling order.
        count, ratio: With no `scales`, take this many, from the least at which an l1 penalty makes
            every coefficient 0 down to `ratio` times that.
        folds: Choose the scale of a fit by cross-validation with this many folds. The list then has
            one result, for all rows at the chosen scale; see its `cross_validation`.

        The other arguments are those of `minimize`. Each solve has the budgets to itself.
    """
    fields = Fields("path", ())
    if scales is None:
        path = pb.Path(
            count=fields.integers("count", count)[0], ratio=fields.number("ratio", ratio)
        )
    else:
        path = pb.Path(scales=fields.array("scales", scales).ravel().tolist())
    path.folds = fields.integers("folds", folds or 0)[0]
    return run(replace(gather(fun, x0, jac, keywords), path=path), callback)


def iterate(
    fun: Objective, x0: Start = None, jac: Jacobian = None, **keywords: Unpack[Keywords]
) -> "Iterates":
    """Like `minimize`, but gives each Iterate in turn. Your functions run as you read."""
    return create(gather(fun, x0, jac, keywords))


def run(arguments: Arguments, callback: Callback) -> list[Result]:
    return create(arguments.reporting_to(callback))._run(callback)
