"""Minimize a function whose gradient stays with you; a Thalweg server picks the points."""

from thalweg._atoms import Atoms
from thalweg._errors import Error, InvalidRequest, OracleWarning, ServerError
from thalweg._objectives import CustomObjective, Quadratic
from thalweg._penalties import L1, CustomPenalty, ElasticNet, GroupL2, NuclearNorm, SquaredL2
from thalweg._private_server import PrivateServer
from thalweg._result import Guarantee, Iterate, Result
from thalweg._sets import (
    AffineSet,
    Box,
    CappedSimplex,
    ColumnSpan,
    CustomSet,
    HalfSpace,
    Intersection,
    L1Ball,
    L2Ball,
    LinfBall,
    LpBall,
    NuclearBall,
    Orthant,
    Polyhedron,
    Product,
    SecondOrderCone,
    SemidefiniteCone,
    Simplex,
    Spectrahedron,
)
from thalweg._solve import Iterates, iterate, minimize

__all__ = [
    "L1",
    "AffineSet",
    "Atoms",
    "Box",
    "CappedSimplex",
    "ColumnSpan",
    "CustomObjective",
    "CustomPenalty",
    "CustomSet",
    "ElasticNet",
    "Error",
    "GroupL2",
    "Guarantee",
    "HalfSpace",
    "Intersection",
    "InvalidRequest",
    "Iterate",
    "Iterates",
    "L1Ball",
    "L2Ball",
    "LinfBall",
    "LpBall",
    "NuclearBall",
    "NuclearNorm",
    "OracleWarning",
    "Orthant",
    "Polyhedron",
    "PrivateServer",
    "Product",
    "Quadratic",
    "Result",
    "SecondOrderCone",
    "SemidefiniteCone",
    "ServerError",
    "Simplex",
    "Spectrahedron",
    "SquaredL2",
    "iterate",
    "minimize",
]
