"""Minimize a function whose gradient stays with you; a Thalweg server picks the points."""

from thalweg._errors import Error, InvalidRequest, ServerError
from thalweg._private_server import PrivateServer
from thalweg._problem import L1, Box, CustomPenalty, CustomSet, L1Ball, L2Ball, Quadratic, Simplex
from thalweg._result import Iterate, Result
from thalweg._solve import Iterates, iterate, minimize

__all__ = [
    "L1",
    "Box",
    "CustomPenalty",
    "CustomSet",
    "Error",
    "InvalidRequest",
    "Iterate",
    "Iterates",
    "L1Ball",
    "L2Ball",
    "PrivateServer",
    "Quadratic",
    "Result",
    "ServerError",
    "Simplex",
    "iterate",
    "minimize",
]
