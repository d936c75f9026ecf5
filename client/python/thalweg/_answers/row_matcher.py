"""Matches the rows of the replies that have many values: residuals, constraints and Jacobians."""

from collections.abc import Sequence
from functools import partial

from thalweg._answers.replies import Reply, matched
from thalweg._indexes import AS_THEY_ARE, Index, Positions, Rows
from thalweg.v1 import optimizer_pb2 as pb

_OTHER_RESIDUALS = (
    "have their rows in another order than before, or than their Jacobian or sigma; to match them "
    "by label, reindex all like your data, and to go by position, call .to_numpy()"
)


class RowMatcher:
    """It must get all replies in order, so it cannot be left to workers, who see only some."""

    def __init__(self, constraints: Sequence[Rows], residuals: Sequence[Index], size: int) -> None:
        self._constraints, self._size = constraints, size
        self._latest: dict[int, Index | None] = {}  # the labels of each constraint's values
        self._residuals = Positions(_OTHER_RESIDUALS)
        for rows in residuals:
            matched("the residuals", self._residuals.order, rows)

    def arrange(self, call: pb.Call, reply: Reply) -> Reply:
        if call.oracle not in (pb.ORACLE_CONSTRAINT, pb.ORACLE_CONSTRAINT_JACOBIAN):
            if reply.rows is not None:
                matched("the residuals", self._residuals.order, reply.rows)
            return reply
        (index,) = call.indices
        if call.oracle == pb.ORACLE_CONSTRAINT:
            self._latest[index], width = reply.rows, 1
        else:
            width = self._size
        find_order = partial(self._constraints[index].order_like, values=self._latest.get(index))
        order = matched(f"constraints[{index}]", find_order, reply.rows)
        # The server refuses a reply of another length.
        if (
            reply.matrix is not None
            and order is not AS_THEY_ARE
            and reply.matrix.shape[0] == len(order)
        ):
            return Reply(matrix=reply.matrix[order])
        if order is AS_THEY_ARE or reply.vector.size != len(order) * width:
            return reply
        return Reply(data=reply.vector.reshape(-1, width)[order].tobytes())
