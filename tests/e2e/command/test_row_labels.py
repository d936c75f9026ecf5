"""A second file whose rows have labels, as pandas saves them, is checked against the first."""

import pandas as pd
import pytest

X = pd.DataFrame({"a": [1.0, 2, 5, 3], "b": [2.0, 1, 3, 7]})
Y = 2 * X.a - X.b
TOWNS = ["Ely", "Rye", "Diss", "Hull"]


def save(command, x, y):
    command.write("X.csv", x.to_csv())
    command.write("y.csv", y.to_csv())


@pytest.mark.parametrize("name", ["y", None])
@pytest.mark.parametrize("labels", [range(4), TOWNS, [7, 3, 9, 4]])
def test_targets_in_another_order_are_refused_with_both_ways_to_align(command, labels, name):
    x, y = X.set_axis(labels), Y.set_axis(labels).rename(name).sort_values()
    save(command, x, y)
    complaint = command.refusal("X.csv --rhs y.csv")
    assert f'row 1 is labelled "{labels[3]}" here, but "{labels[0]}" in the matrix' in complaint
    assert "y.loc[X.index]" in complaint
    assert "index=False" in complaint
    save(command, x, y.loc[x.index])
    assert command.solve("X.csv --rhs y.csv")["x"] == pytest.approx([2, -1])


def test_targets_of_other_rows_are_refused(command):
    save(command, X.set_axis(TOWNS), Y.set_axis([*TOWNS[:3], "York"]))
    assert 'row 4 is labelled "York" here' in command.refusal("X.csv --rhs y.csv")


def test_a_default_index_that_matches_nothing_counts_as_none(command):
    for x, y in (X.set_axis(TOWNS), Y), (X, Y.set_axis(TOWNS)):
        save(command, x, y)
        assert command.solve("X.csv --rhs y.csv")["x"] == pytest.approx([2, -1])


def test_an_index_that_was_saved_twice_still_labels_the_rows(command):
    save(command, X, Y.sort_values())
    command.write("X.csv", pd.read_csv(command.folder / "X.csv").to_csv(index=False))
    assert "row 1 is labelled" in command.refusal("X.csv --rhs y.csv")
    command.write("y.csv", Y.to_csv())
    assert command.solve("X.csv --rhs y.csv")["names"] == ["a", "b"]


def test_the_length_shows_that_a_last_target_is_no_total(command):
    command.write("X.csv", "a\n" + "2\n" * 9 + "19\n")
    command.write("y.csv", "y\n" + "1\n" * 9 + "9\n")
    assert command.solve("X.csv --rhs y.csv")["x"] == pytest.approx([189 / 397])


def test_a_gap_in_the_targets_is_to_be_mended_in_their_file(command):
    save(command, X, Y.where(Y > 0))
    assert "edit its file" in command.refusal("X.csv --rhs y.csv")


def test_a_quadratic_needs_its_rows_in_the_order_of_its_columns(command):
    command.write("A.csv", ",u,v\nv,1,3\nu,2,1\n")
    assert "in another order" in command.refusal("A.csv --loss quadratic")


@pytest.mark.parametrize("text", [pd.Series({"b": 7, "a": 0.5}).to_csv(), "b,a\n7,0.5\n"])
def test_a_start_with_labels_goes_by_them(command, text):
    save(command, X, Y)
    command.write("x0.csv", text)
    line = "X.csv --rhs y.csv --method nesterov --start x0.csv --max-iter 0"
    assert command.solve(line, status=1)["x"] == [0.5, 7]


@pytest.mark.parametrize("labels", [TOWNS, ["a", "A", "b", "B"]])
@pytest.mark.parametrize("flags", ["", "--drop town"], ids=["saved thrice", "a dropped column"])
def test_labels_in_a_column_that_is_left_out_are_compared(command, labels, flags):
    x, y = X.set_axis(labels), Y.set_axis(labels)
    save(command, x.rename_axis("town" if flags else None), y.iloc[[1, 0, 3, 2]])
    for _ in range(0 if flags else 2):
        command.write("X.csv", pd.read_csv(command.folder / "X.csv").to_csv())
    assert "row 1 is labelled" in command.refusal(f"X.csv --rhs y.csv {flags}")
    command.write("y.csv", y.to_csv())
    assert command.solve(f"X.csv --rhs y.csv {flags}")["x"] == pytest.approx([2, -1])


def test_the_columns_of_a_quadratic_label_its_rows(command):
    command.write("q.csv", "a,b\n2,0\n0,4\n")
    command.write("b.csv", ",0\nb,4\na,20\n")
    assert 'labelled "b" here, but "a"' in command.refusal("q.csv --loss quadratic --rhs b.csv")
