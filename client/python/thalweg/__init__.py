"""Minimize a function whose gradient stays with you; a Thalweg server picks the points."""

from thalweg import aio
from thalweg._ask_tell import AskTell, Query
from thalweg._atoms import Atoms
from thalweg._connection import Credentials
from thalweg._errors import Error, InvalidRequest, OracleWarning, ServerError
from thalweg._local.private_server import PrivateServer
from thalweg._models import (
    Absolute,
    Hinge,
    Huber,
    LeastSquares,
    Linear,
    Logistic,
    MatrixCompletion,
    Quadratic,
)
from thalweg._objectives import CustomObjective, Residuals, Sum
from thalweg._penalties import L1, CustomPenalty, ElasticNet, GroupL2, NuclearNorm, SquaredL2
from thalweg._result import CrossValidation, Guarantee, Iterate, Result
from thalweg._scipy import scipy_method
from thalweg._sessions import Session, attach, cancel, delete, resume, sessions, submit, watch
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
from thalweg._shards import Sharded, serve_shard
from thalweg._solving.iterates import Iterates
from thalweg._solving.solve import iterate, minimize, minimize_path
from thalweg._version import __version__ as __version__

__all__ = [
    "L1",
    "Absolute",
    "AffineSet",
    "AskTell",
    "Atoms",
    "Box",
    "CappedSimplex",
    "ColumnSpan",
    "Credentials",
    "CrossValidation",
    "CustomObjective",
    "CustomPenalty",
    "CustomSet",
    "ElasticNet",
    "Error",
    "GroupL2",
    "Guarantee",
    "HalfSpace",
    "Hinge",
    "Huber",
    "Intersection",
    "InvalidRequest",
    "Iterate",
    "Iterates",
    "L1Ball",
    "L2Ball",
    "LeastSquares",
    "Linear",
    "LinfBall",
    "Logistic",
    "LpBall",
    "MatrixCompletion",
    "NuclearBall",
    "NuclearNorm",
    "OracleWarning",
    "Orthant",
    "Polyhedron",
    "PrivateServer",
    "Product",
    "Quadratic",
    "Query",
    "Residuals",
    "Result",
    "SecondOrderCone",
    "SemidefiniteCone",
    "ServerError",
    "Session",
    "Sharded",
    "Simplex",
    "Spectrahedron",
    "SquaredL2",
    "Sum",
    "aio",
    "attach",
    "cancel",
    "delete",
    "iterate",
    "minimize",
    "minimize_path",
    "resume",
    "scipy_method",
    "serve_shard",
    "sessions",
    "submit",
    "watch",
]
