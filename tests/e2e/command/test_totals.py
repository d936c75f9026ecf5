"""Rows that are not data are left out if that is certain, and refused if it is not."""

import json
import re

import numpy as np
import pytest

LINE = "x,y\n1,3\n2,5\n3,7\n4,9\n"
ROWS = "a,1,3\nb,2,5\nc,3,7\nd,4,9\n"
NAMED_LINE = "name,x,y\n" + ROWS
FIT = "--loss squared --intercept"


def as_table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def fit_of(y, *columns):
    return np.linalg.lstsq(np.column_stack([*columns, np.ones(len(y))]), y)[0]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (NAMED_LINE + ",10,24\n", 6),
        (NAMED_LINE + "All,10,24\n", 6),
        (NAMED_LINE + "Total,10,24\n,,\nSource: our survey,,\n# exported in May, 2026\n", 6),
        (NAMED_LINE + "Total,10,24\nAverage,2.5,6\n", 6),
        (NAMED_LINE + "Total sales,2.5,24\n", 6),
        (NAMED_LINE + "TOTAL:,,24\n", 6),
        (LINE + "Note: in euros, 2026\n", 6),
        (LINE + "(4 rows)\n", 6),
        (LINE + "Rounded to whole numbers,\n", 6),
        (LINE.replace(",", " ") + "Source: our survey\n", 6),
        (NAMED_LINE + "Source: our survey,,\nAll rights reserved,,\n", 6),
        ("name,x,share,y\na,1,10%,3\nb,2,20%,5\nc,3,10%,7\nd,4,40%,9\n,10,23%,24\n", 6),
        ("name,x,y\na,1,3\nb,2,5\nc,3,7\nd,4.7,10.4\nAverage,2.7,6.35\n", 6),
        ("name,x,y\nTotal,10,24\n" + ROWS, 2),
        ("name,x,y\nNorth total,3,8\na,1,3\nb,2,5\nSouth total,7,16\nc,3,7\nd,4,9\n", 2),
        (NAMED_LINE.replace("c,", "Subtotal,3,8\nc,") + "Subtotal,7,16\nTotal,10,24\n", 4),
        (
            "name,x,y\na,1,3\nb,2,5\nA Total,3,8\nc,3,7\nC Total,3,7\nd,4,9\nD Total,4,9\n"
            "Grand Total,10,24\nAverage,2.5,6\n",
            4,
        ),
    ],
)
def test_what_is_certainly_no_data_is_left_out(command, text, line):
    command.write("t.csv", text)
    out, err = command.run(f"solve t.csv {FIT} --columns x --json")
    assert json.loads(out)["x"] == pytest.approx([2, 1])
    assert f"t.csv:{line}: skipped" in err


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (LINE + "10,24\n", 6),
        (LINE + "10,6\n", 6),
        (LINE + "2.5,6\n", 6),
        (NAMED_LINE + "Centre,2.5,6\n", 6),
        (NAMED_LINE.replace("c,", "Total,3,8\nc,"), 4),
        (NAMED_LINE.replace("c,", "Average,1.5,4\nc,"), 4),
        (LINE + "10,24\nSource: our survey, 2026\n", 6),
        ("x,y\n10,24\n" + LINE[4:], 2),
        ("name,x,y\nWorld,10,24\n" + ROWS, 2),
        (NAMED_LINE.replace("c,", "World,10,24\nc,"), 4),
        (NAMED_LINE + "Total,11,30\n", 6),
        (NAMED_LINE + "Total sales,40,30\n", 6),
        (NAMED_LINE + "Total*,40,30\n", 6),
        (NAMED_LINE + "Weighted average,3,8\n", 6),
        (NAMED_LINE + "Median,2,6\n", 6),
        (NAMED_LINE.replace("c,", "Average,3,3\nc,"), 4),
        (NAMED_LINE + "Total,10,24\nPer head,5,12\n", 7),
        (NAMED_LINE + "Total,10,24\nStd dev,1.29,2.58\n", 7),
        (NAMED_LINE + "Mean,2.5,6\nMax,4,8\n", 7),
        (NAMED_LINE.replace("c,", "# e,9,9\nc,"), 4),
        ("name,x,y\n#-,9,9\n" + ROWS, 2),
    ],
)
def test_what_resembles_a_total_is_refused_with_flags_for_both_ways(command, text, line):
    command.write("t.csv", text)
    fit = f"t.csv {FIT} --columns x"
    advice = re.search(
        rf"t.csv:{line}: .* say (.*) to leave out such rows, or (.*) to keep them",
        command.refusal(fit),
    )
    assert command.solve(f"{fit} {advice[1]}")["x"] == pytest.approx([2, 1])
    x, y = map(float, text.splitlines()[line - 1].split(",")[-2:])
    kept = fit_of([3, 5, 7, 9, y], [1, 2, 3, 4, x])
    assert command.solve(f"{fit} {advice[2]}")["x"] == pytest.approx(kept)


def test_all_doubtful_rows_are_named_at_once(command):
    command.write("t.csv", NAMED_LINE.replace("c,", "Subtotal,4,9\nc,") + "Subtotal,9,9\n")
    assert "--skip-lines 4,7 " in command.refusal(f"t.csv {FIT} --columns x")
    assert command.solve(f"t.csv {FIT} --columns x --skip-lines 4,7")["x"] == pytest.approx([2, 1])


@pytest.mark.parametrize("rows", [30, 5000])
def test_the_bare_total_of_mixed_signs_is_refused(command, rows):
    x = np.random.default_rng(1).normal(size=rows)
    command.write("t.csv", as_table("x,y", [*x, x.sum()], [*(2 * x + 1), (2 * x + 1).sum()]))
    assert f"--skip-lines {rows + 2} " in command.refusal(f"t.csv {FIT}")


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("x,y\n1,2\n2,4\n3,6\n", ""),
        ("x,z,y\n0,0,0\n0,1,1\n1,0,1\n1,1,2\n", ""),
        ("x,y\n1,3\n2,5\n4,9\n7,15\n", ""),
        ("n,bytes,y\n" + "".join(f"{2**k},{8 * 2**k},{k}\n" for k in range(20)), "--columns n"),
        ("film,x,y\nUp,1,3\nTotal Recall,1,4\nJaws,3,7\n", "--drop film"),
        ("film,x,y\nUp,1,3\nMean Girls,1,4\nJaws,3,7\n", "--drop film"),
        ("name,x,y\nAnn,1,2\nBob,3,4\nMax,2,3\n", "--drop name"),
        ("tag,x,y\n#été,1,3\n#été,2,5\n#冬,3,7\n#冬,4,8\n", ""),
    ],
)
def test_an_ordinary_row_stays_data(command, text, flags):
    command.write("t.csv", text)
    out, err = command.run(f"solve t.csv {FIT} {flags}")
    assert f"{text.count(chr(10)) - 1} rows" in out
    assert "skipped" not in err


@pytest.mark.parametrize(
    "kinds",
    [("Partial knee", "Total knee"), ("Partial", "Total"), ("Average", "Good"), ("All", "Some")],
)
@pytest.mark.parametrize("has_total", [False, True])
def test_a_category_is_no_total_however_often_it_adds_up(command, kinds, has_total):
    rng = np.random.default_rng(4)  # The third target is then the sum of the first two.
    second, x, y = rng.integers(2, size=179), rng.integers(1, 4, 179), rng.integers(1, 5, 179)
    text = as_table("kind,x,y", np.array(kinds)[second], x, y)
    command.write("t.csv", text + has_total * f"Grand total,{x.sum()},{y.sum()}\n")
    assert command.solve(f"t.csv {FIT}")["x"] == pytest.approx(fit_of(y, second, x))


@pytest.mark.parametrize(
    "rows",
    [
        "Good,1,1 Good,-1,1 Total,1,1 Good,1,-1 Good,-1,-1 Good,1,1",
        "Good,1,1 Good,3,3 Average,2,2 Good,1,3 Good,3,1",
        "Part,1,1 Part,1,1 Part,1,1 Part,1,1 Total,4,4 Part,4,2 Part,3,1",
    ],
)
def test_small_numbers_that_add_up_by_chance_lose_no_row(command, rows):
    command.write("t.csv", "\n".join(["kind,x,y", *rows.split()]))
    assert "--keep-footer" in command.refusal(f"t.csv {FIT}")


def test_rows_near_the_mean_are_data(command):
    rng = np.random.default_rng(0)
    x, y = (1013 + rng.uniform(-1, 1, 40)).round(1), (500 + rng.uniform(-0.5, 0.5, 40)).round(2)
    command.write("t.csv", as_table("rain,pressure,y", ["y"] * 30 + ["n"] * 10, x, y))
    expected = fit_of(y, np.arange(40) < 30, x)
    assert command.solve(f"t.csv {FIT}")["x"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("row", ["e,,", "e,NA,NA", "NA,,", "e,5", "Source: our survey,,\nf,5,11"])
def test_an_incomplete_row_is_no_remark(command, row):
    command.write("t.csv", f"{NAMED_LINE}{row}\n")
    assert "t.csv:6: " in (complaint := command.refusal(f"t.csv {FIT} --columns x"))
    assert "--skip-incomplete" in complaint


def test_an_incomplete_row_below_a_total_needs_no_second_flag(command):
    command.write("t.csv", NAMED_LINE + "Total,10,24\nExported,2026,\n")
    assert command.solve(f"t.csv {FIT} --drop name --skip-incomplete")["x"] == pytest.approx([2, 1])


def test_ratings_have_totals_too(command):
    text = "user,film,rating\nann,up,1\nann,jaws,2\nbob,up,4\nTotal,all,{}\n"
    line = "r.csv --loss completion --set nuclear-ball:1"
    command.write("r.csv", text.format(7))
    assert command.solve(line)["row_ids"] == ["ann", "bob"]
    command.write("r.csv", text.format(9))
    assert "--skip-lines 5 " in command.refusal(line)


@pytest.mark.parametrize(
    ("rows", "flags", "expected"),
    [
        ("a,b\n1,1\n2,1\n1,2\n4,4\n", "", [11, 12, 21, 44]),
        ("shop,a,b\nShell,1,2\nBP,3,5\nTotal,4,7\n", "", [21, 53]),
        ("shop,a,b\nShell,1,2\nBP,3,5\nTotal,4,1\n", "--keep-footer", [21, 53, 14]),
        ("shop,a,b\nWorld,7,7\nA,1,1\nB,2,1\nC,1,2\nD,3,3\n", "--skip-lines 2", [11, 12, 21, 33]),
    ],
)
def test_new_cases_have_totals_too(command, rows, flags, expected):
    command.write("t.csv", "a,b,y\n1,2,21\n2,1,12\n5,3,35\n")
    command.write("new.csv", rows)
    command.run("solve t.csv --loss squared --save m.json")
    if flags:
        assert flags in command.run("predict m.json new.csv", status=2)[1]
    assert command.predict(f"m.json new.csv {flags}") == pytest.approx(expected)


def test_a_category_of_the_model_is_never_a_total(command):
    command.write("t.csv", "op,x,y\nTotal,0,5\nTotal,1,6\nPart,0,1\nPart,7,8\n")
    command.write("new.csv", "op,x\nPart,1\nPart,2\nTotal,3\n")
    command.run("solve t.csv --loss squared --save m.json")
    assert command.predict("m.json new.csv") == pytest.approx([2, 3, 8])


@pytest.mark.parametrize("sums_come_first", [False, True])
def test_subtotals_that_have_names_of_their_own_are_refused(command, sums_come_first):
    x = np.random.default_rng(0).uniform(1, 50, 15).round(1)

    def with_sum(name, rows, values):
        total = [f"{name},{values.sum():.1f},{(2 * values + 1).sum():.1f}"]
        return total + rows if sums_come_first else rows + total

    lands = [f"land {k},{own},{2 * own + 1:.1f}" for k, own in enumerate(x)]
    regions = with_sum("Europe", lands[:7], x[:7]) + with_sum("Asia", lands[7:], x[7:])
    command.write("t.csv", "\n".join(["name,x,y", *with_sum("World", regions, x)]))
    fit, lines = f"t.csv {FIT} --columns x", "2,3,11" if sums_come_first else "9,18,19"
    assert f"--skip-lines {lines} to leave out" in command.refusal(fit)
    assert command.solve(f"{fit} --skip-lines {lines}")["x"] == pytest.approx([2, 1])
