"""Which labels of a classifier count as which class."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import thalweg


@pytest.fixture
def minimize(server):
    return partial(thalweg.minimize, server=server.address)


@pytest.mark.parametrize(
    "labels", ["+1 +1 -1", "10 10 9", "Yes Yes no", "yes YES No", "1 1.0 0", "b b 7"]
)
def test_python_and_the_command_read_classes_alike(minimize, command, labels):
    command.write("t.csv", "one,y\n" + "".join(f"1,{label}\n" for label in labels.split()))
    result = minimize(thalweg.Logistic(np.ones((3, 1)), labels.split()))
    assert [*result.x, *command.solve("t.csv --loss logistic")["x"]] == pytest.approx(
        [np.log(2)] * 2
    )


@pytest.mark.parametrize("gap", [np.nan, None, pd.NA, "", "NA"])
def test_a_missing_label_is_no_class(minimize, gap):
    with pytest.raises(thalweg.InvalidRequest, match="missing label"):
        minimize(thalweg.Logistic(np.ones((3, 1)), ["yes", "yes", gap]))
