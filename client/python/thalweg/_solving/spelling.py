"""What to write in place of a keyword that belongs to another library, or has a slip in it."""

import difflib
from collections.abc import Set

_SCIPYS = {
    "args": "bind them with a lambda or functools.partial",
    "bounds": "write constraint=thalweg.Box(lower, upper)",
    "options": "pass each as a keyword, such as max_iter=100",
    "hessp": "write hess= with the whole matrix, or leave it out",
}

_SYNONYMS = {
    "max_iter": ("maxiter", "maxit", "max_iterations", "niter", "n_iter", "iterations"),
    "max_calls": ("maxfev", "maxfun", "max_nfev", "maxeval", "max_evals"),
    "time_limit": ("timeout", "maxtime", "max_time"),
    "tol": ("ftol", "gtol", "xtol", "xatol", "fatol", "atol", "rtol", "tolerance"),
    "progress": ("disp", "verbose", "iprint"),
    "jac": ("grad", "gradient", "fprime", "jacobian"),
    "hess": ("hessian",),
    "seed": ("rng", "random_state"),
    "step": ("lr", "learning_rate", "step_size", "stepsize"),
    "workers": ("n_jobs",),
}


_SCIPYS_METHODS = {
    "bfgs",
    "l-bfgs-b",
    "cg",
    "tnc",
    "slsqp",
    "nelder-mead",
    "powell",
    "trust-constr",
}


def scipys_method(name: str) -> str | None:
    if name.lower() not in _SCIPYS_METHODS:
        return None
    return f"{name!r} is one of SciPy's; leave method out, and Thalweg chooses one of its own"


def unknown_keyword(name: str, known: Set[str]) -> TypeError:
    known = {*known, "jac", "callback"} - {name}
    meant = [own for own, others in _SYNONYMS.items() if name in others and own in known]
    meant += difflib.get_close_matches(name, sorted(known), n=1, cutoff=0.75)
    advice = [_SCIPYS[name]] if name in _SCIPYS else [f"write {own}=" for own in meant[:1]]
    if name in _SCIPYS or name == "maxiter":
        advice.append("for SciPy's arguments, see thalweg.scipy_method")
    return TypeError("; ".join([f"unexpected keyword argument {name!r}", *advice]))
