class Error(Exception):
    """A solve that could not run. One that ran gives a Result, however it ended.

    Attributes:
        reason: A stable name for the cause, such as "INVALID_FIELD". May be empty.
        field: The path of the request's field at fault. May be empty.
    """

    reason: str
    field: str

    def __init__(self, message: str, reason: str = "", field: str = "") -> None:
        super().__init__(message)
        self.reason = reason
        self.field = field


class InvalidRequest(Error, ValueError):
    """The request was refused.

    Attributes:
        reason: A stable name for the cause, such as "INVALID_FIELD". May be empty.
        field: The path of the request's field at fault. May be empty.
    """


class ServerError(Error, ConnectionError):
    """The server could not be started or reached, or it broke off the solve.

    If the solve had begun, its best point so far is attached as a Result named `thalweg_result`.

    Attributes:
        reason: A stable name for the cause, such as "INVALID_FIELD". May be empty.
        field: The path of the request's field at fault. May be empty.
    """


class OracleWarning(UserWarning):
    """Answers of your oracles contradict each other, or a declared constant. The solve goes on.

    Attributes:
        kind: gradient_mismatch, not_convex, constant_violated, not_a_projection, not_a_minimizer or
            not_quadratic. Or not_saved, if the server could not store the solve's progress.
    """

    kind: str

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(message)
        self.kind = kind


def invalid_field(field: str, detail: str) -> InvalidRequest:
    return InvalidRequest(f"{field}: {detail}", "INVALID_FIELD", field)
