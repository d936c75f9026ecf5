"""From a table as people export it to predictions."""

import csv
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from sklearn import linear_model, metrics

LINE = "x,y\n1,3\n2,5\n3,7\n4,9\n"
FIT = "--loss squared --intercept"

HOUSES = """size,town,pool,tax,price
50,Ely,no,1%,"$1,131.00"
80,Rye,yes,2%,"$1,262.00"
65,Ely,YES,2.5%,"$1,182.50"
90,Diss,no,1%,"$1,181.00"
70,rye,No,3%,"$1,223.00"
60,Diss,TRUE,2%,"$1,142.00"
75,Ely,false,4%,"$1,184.00"
"""
NEW_HOUSES = "tax,pool,note,town,size\n2%,yes,a,Rye,100\n1.0%,0,b,DISS,10\n"
PRICES = [1302, 1021]
STORED_MODEL = Path(__file__).parents[2] / "stored/model-1.json"


@pytest.fixture
def saved(command):
    command.write("houses.csv", HOUSES)
    command.run(f"solve houses.csv {FIT} --target price --save m.json")
    return command


def test_a_header_that_is_one_name_short_gets_a_note(command):
    command.write("t.csv", "x,y\nann,1,2\nbo,3,6\n")
    assert "t.csv:1: this line is one name short" in command.run("solve t.csv --loss squared")[1]
    command.write("t.csv", "x,y\n1,2,5\n")
    assert "has 2 names, but the rows have 3 cells" in command.refusal("t.csv --loss squared")


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("x,y\n1,2,\n2,4,9\n3,6,\n", "--skip-incomplete"),
        ('"x" "y"\n"1" 1 2\n"2" 3 6\n"7" 4 8\n', ""),
        ("x\ty\nann\t1\t2\nbo\t3\t6\n", ""),
        ("x,y\n1,5,10\n2,3,6\n3,4,8\n", ""),
        ("50%,y\n1,2\n3,6\n", "--header 1"),
        ('x,y\n"$1,250","$2,500"\n-$3,($6)\n', ""),
        ("x;y\n1.250 €;2.500 €\n12,5 €;25\n", ""),
        ("x;y\n12,5 %;0,25\n0;0\n", ""),
        ("x;y\n1.250 €;2500\n", "--decimal comma"),
        ("x\ty\n950\t1900\n1.200\t2400\n", "--decimal comma"),
        ('x,y\n"€1.459",2.918\n', ""),
        ("x;y\n€1.459;2.918\n", "--decimal point"),
        ("x;y\n1 250,5;2501\n", ""),
        ("x,y\n$ (3.00),(6.00)\n$ -,0\n$ -1,-2\n", ""),
    ],
)
def test_awkward_tables_give_the_slope(command, text, flags):
    command.write("t.csv", text)
    assert command.solve(f"t.csv --loss squared {flags}")["x"] == pytest.approx([2])


def test_a_doubtful_decimal_mark_matters_only_in_a_column_that_is_used(command):
    command.write("t.csv", "x;stock;y\n1;1.250;2\n3;2.500;6\n")
    assert '"1.250" may have decimals or thousands' in command.refusal("t.csv --loss squared")
    assert command.solve("t.csv --loss squared --drop stock")["x"] == pytest.approx([2])


@pytest.mark.parametrize("name", ["id", "User_ID", "idx", "rownames", "No.", "Nr"])
def test_a_column_that_counts_the_rows_gets_a_note(command, name):
    command.write("t.csv", f"{name},x,y\n0,1,3\n1,4,9\n2,3,7\n3,9,19\n")
    assert f'"{name}" seems only to number the rows' in command.run(f"solve t.csv {FIT}")[1]


def test_too_many_folds_are_blamed_on_their_flag(command):
    command.write("t.csv", LINE)
    assert "--cv: there are 5 folds, but only 4 rows" in command.refusal(f"t.csv {FIT} --cv 5")


def test_money_shares_truths_and_towns_are_read(command):
    command.write("houses.csv", HOUSES)
    out, err = command.run(f"solve houses.csv {FIT} --target price --json")
    report = json.loads(out)
    expected = {
        "size": 2,
        "town=Ely": 30,
        "town=Rye": 80,
        "pool": 20,
        "tax": 100,
        "(intercept)": 1000,
    }
    assert dict(zip(report["names"], report["x"], strict=True)) == pytest.approx(expected)
    assert '"town" has 3 values' in err


@pytest.mark.parametrize(
    ("cells", "kind"),
    [("2024-01-05 2024-01-05 2024-02-01 2024-02-01", "dates"), ("cosy large sunny old", "text")],
)
def test_dates_and_free_text_are_refused_by_name(command, cells, kind):
    rows = "".join(f"{k},{cell},{2 * k}\n" for k, cell in enumerate(cells.split()))
    command.write("t.csv", "x,remark,y\n" + rows)
    complaint = command.refusal(f"t.csv {FIT}")
    assert f'"remark" holds {kind}' in complaint
    assert "--drop 2" in complaint
    assert command.solve(f"t.csv {FIT} --categorical remark --l2 1")["status"] == "converged"


def test_a_table_may_have_no_numbers_at_all(command):
    command.write("t.csv", "Survey\ncap;eat\nred;no\nred;no\nred;yes\ntan;yes\ntan;yes\ntan;no\n")
    command.run("solve t.csv --loss logistic --target eat --save m.json")
    command.write("new.csv", "CAP\nTan\nred\n")
    report = json.loads(command.run("predict m.json new.csv --json")[0])
    assert report["predictions"] == ["yes", "no"]
    assert report["probabilities"] == pytest.approx([2 / 3, 1 / 3])
    command.write("new.csv", "stem\ntan\n")
    assert 'a header with the column "cap"' in command.run("predict m.json new.csv", status=2)[1]


def test_other_kinds_of_file_are_named(command):
    with zipfile.ZipFile(command.folder / "t.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    assert "Excel workbook" in command.refusal(f"t.xlsx {FIT}")


def test_unsigned_matrix_market(command):
    scipy.io.mmwrite(
        command.folder / "a.mtx", scipy.sparse.coo_array(np.array([[1, 2], [3, 6]], "u4"))
    )
    assert command.solve("a.mtx --loss squared --target 2")["x"] == pytest.approx([2])


def test_out_writes_the_format_that_its_name_says(command):
    command.write("t.csv", LINE)
    for name in "x.npy", "x.json":
        command.run(f"solve t.csv {FIT} --out {name}")
        assert command.solve(f"t.csv {FIT} --start {name} --max-iter 0")["x"] == pytest.approx(
            [2, 1]
        )
    assert np.load(command.folder / "x.npy") == pytest.approx([2, 1])
    assert json.loads((command.folder / "x.json").read_text())["names"] == ["x", "(intercept)"]
    command.run(f"solve t.csv {FIT} --path 3 --out path.npy")
    assert np.load(command.folder / "path.npy").shape == (3, 2)


def spread_data():
    rng = np.random.default_rng(0)
    a = rng.uniform(1, 2, (300, 6)) * (rng.random((300, 6)) < 0.4) * [1, 1e3, 1e-3, 5, 1, 20]
    return a, a @ [1, 2e-3, -900, 0, 0, 0.01] + rng.normal(size=300)


def as_libsvm(a, y):
    rows = ("".join(f" {j + 1}:{v}" for j, v in enumerate(row) if v) for row in a)
    return "".join(f"{label}{row}\n" for label, row in zip(y, rows, strict=True))


@pytest.mark.parametrize("name", ["t.npy", "t.svm"])
def test_standardized_cross_validation_is_scikit_learns(command, name):
    a, y = spread_data()
    np.save(command.folder / "t.npy", np.c_[a, y])
    command.write("t.svm", as_libsvm(a, y))
    report = command.solve(f"{name} {FIT} --standardize --cv 5 --save m.json")
    peer = linear_model.LassoCV(tol=1e-12).fit(a / a.std(0), y)
    assert report["cv"]["l1"] == pytest.approx(peer.alpha_)
    assert report["cv"]["error"] == pytest.approx(peer.mse_path_.mean(1).min())
    assert report["x"] == pytest.approx([*peer.coef_ / a.std(0), peer.intercept_], rel=1e-5)
    assert report["r_squared"] == pytest.approx(peer.score(a / a.std(0), y))
    assert command.predict(f"m.json {name}") == pytest.approx(peer.predict(a / a.std(0)), abs=1e-5)
    assert "held out" in command.run(f"solve {name} {FIT} --cv 3 --path 5")[0]


def test_a_classifier_reports_accuracy_and_log_loss(command):
    a, y = spread_data()
    command.write("t.svm", as_libsvm(a, signs := np.where(y > 1, 1, -1)))
    report = command.solve("t.svm --loss logistic --intercept --save m.json")
    chances = 1 / (1 + np.exp(-a @ report["x"][:-1] - report["x"][-1]))
    assert report["log_loss"] == pytest.approx(metrics.log_loss(signs, chances))
    assert report["accuracy"] == pytest.approx(np.mean(command.predict("m.json t.svm") == signs))


def test_new_libsvm_rows_count_their_indices_as_the_model_does(command):
    command.write("t.svm", "3 0:1\n5 1:1\n")
    command.write("new.svm", "0 1:2\n")
    command.run("solve t.svm --loss squared --save m.json")
    assert command.predict("m.json new.svm") == pytest.approx([10])


def test_powers_are_applied_to_new_data(command):
    command.write("t.csv", "x,g,y\n1,a,1\n2,a,4\n3,a,9\n1,b,6\n4,b,21\n")
    command.write("new.csv", "g,x\nb,5\n")
    command.run(f"solve t.csv {FIT} --degree 2 --save m.json")
    assert command.predict("m.json new.csv") == pytest.approx([30])


@pytest.mark.parametrize(
    "content",
    [
        NEW_HOUSES,
        NEW_HOUSES.upper().replace(",", "\t").encode("utf-16"),
        "For sale;;;;\r\n\r\n"
        + NEW_HOUSES.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "100,Rye,yes,2%\n10,Diss,no,1%\n",
    ],
)
def test_new_data_may_be_saved_in_any_way(saved, content):
    saved.write("new.csv", content)
    assert saved.predict("m.json new.csv") == pytest.approx(PRICES)


@pytest.mark.parametrize(
    ("rows", "expected", "note"),
    [
        ("shop,a,b\nBP,1,2\n,,\nIn thousands,,\n", [21], ":4: skipped 1 line of text below"),
        ('stock,a,b\n"1,250",1,2\n', [21], ""),
        ("a,b\n1,2\n,\n3,4\n", [21, 43], ":3: skipped 1 empty row"),
        ("a,b\n,\n3,4\n", [43], ":2: skipped 1 empty row"),
    ],
)
def test_a_new_row_gets_a_prediction_or_a_note(command, rows, expected, note):
    command.write("t.csv", "a,b,y\n1,2,21\n2,1,12\n5,3,35\n")
    command.write("new.csv", rows)
    command.run("solve t.csv --loss squared --save m.json")
    out, err = command.run("predict m.json new.csv --json")
    assert json.loads(out)["predictions"] == pytest.approx(expected)
    assert note in err if note else not err


@pytest.mark.parametrize(
    ("table", "rows", "expected"),
    [
        ("a,y\n1,2\n3,6\n", "a\n1,5\n2,5\n", [3, 5]),
        ("a,y\n1,2\n3,6\n", "a\n1,200.5\n40\n", [2401, 80]),
        ("a,y\n1,2\n3,6\n", "Offers\nA\n$1,200\n$2,500\n", [2400, 5000]),
        ("town,y\nArea 51,2\nEly,6\nEly,6\n", "town\nArea 51\n", [2]),
        ("g,a,y\nA,0,1\nA,1,3\nB,0,2\nB,1,4\n3,0,5\n", "g,a\nA,1\n3,1\n3,2\n", [3, 7, 9]),
        ("g,h,y\nA,x,1\nA,z,2\nB,x,3\nB,z,4\n3,x,5\n", "g,h\nA,x\n3,z\n3,x\n", [1, 6, 5]),
        ("1,2,21\n2,1,12\n5,3,35\n", ",a,b\n0,1,2\n1,3,4\n", [21, 43]),
    ],
)
def test_the_model_shows_how_new_data_is_laid_out(command, table, rows, expected):
    command.write("t.csv", table)
    command.write("new.csv", rows)
    command.run("solve t.csv --loss squared --save m.json")
    assert command.predict("m.json new.csv") == pytest.approx(expected)


def test_a_gap_in_a_single_column_gets_a_note_but_a_missing_value_its_place(command):
    command.write("t.csv", LINE)
    command.write("new.csv", "x\n1\n\n2\n")
    command.run(f"solve t.csv {FIT} --save m.json")
    assert "new.csv:3: skipped 1 empty row" in command.run("predict m.json new.csv")[1]
    command.write("new.csv", 'x\n1\n""\n2\n')
    assert command.predict("m.json new.csv --skip-incomplete") == pytest.approx([3, None, 5])


def test_a_header_of_numbers_is_no_new_case(command):
    command.write("t.csv", "2019,2020,y\n1,2,21\n2,1,12\n5,3,35\n")
    command.run("solve t.csv --loss squared --header 1 --save m.json")
    command.write("new.csv", "2020,2019\n1,2\n")
    assert command.predict("m.json new.csv") == pytest.approx([12])
    command.write("new.csv", "2021,2022\n1,2\n")
    assert "--header 1 or --header none" in command.run("predict m.json new.csv", status=2)[1]


def test_a_new_case_that_equals_the_names_is_no_header(command):
    command.write("t.csv", "0,1,y\n1,2,21\n2,1,12\n5,3,35\n")
    command.write("new.csv", "2,2\n0,1\n3,1\n")
    command.run("solve t.csv --loss squared --header 1 --save m.json")
    assert command.predict("m.json new.csv") == pytest.approx([22, 10, 13])


def test_a_wide_table_is_matched_by_name(command):
    """A search through all names for each of these would outlast the limit on a test."""
    width = 200_000
    model = json.loads(STORED_MODEL.read_text()) | {"intercept": 0, "width": width}
    model["columns"] = [
        {"name": f"gène{k}", "position": k + 1, "coefficients": [k]} for k in range(width)
    ]
    command.write("m.json", json.dumps(model))
    header = ",".join(f"GÈNE{k}" for k in reversed(range(width)))
    command.write("new.csv", f"{header}\n1{',0' * (width - 1)}\n")
    assert command.predict("m.json new.csv") == [width - 1]


def test_versions_are_categories_by_their_digits(command):
    command.write("t.csv", "python,y\n3.1,1\n3.10,2\n3.9,4\n3,8\n")
    report = command.solve("t.csv --loss squared --categorical python --save m.json")
    assert report["names"] == ["python=3", "python=3.1", "python=3.10", "python=3.9"]
    command.write("new.csv", "python;z\n3,10;0\n3,1;0\n3,0;0\n")
    assert command.predict("m.json new.csv") == pytest.approx([2, 1, 8])
    command.write("new.csv", "python\n3.90\n")
    assert "has not seen" in command.run("predict m.json new.csv", status=2)[1]


def test_an_earlier_model_takes_any_equal_number_for_its_category(command):
    command.write("m.json", STORED_MODEL.read_text().replace('"Rye"', '"3.1"'))
    command.write("new.csv", NEW_HOUSES.replace("Rye", "3.10"))
    assert command.predict("m.json new.csv") == pytest.approx(PRICES)


@pytest.mark.parametrize("classes", [("100000", "200000"), ("001", "007")])
def test_classes_and_categories_keep_their_digits(command, classes):
    low, high = classes
    command.write("t.csv", f"zip,y\n02134,{low}\n100000,{high}\n")
    report = command.solve("t.csv --loss logistic --l2 0.1 --categorical zip --save m.json")
    assert report["names"] == ["zip=02134", "zip=100000"]
    lines = command.run("predict m.json t.csv")[0].splitlines()[1:]
    assert tuple(line.split(",")[0] for line in lines) == classes


def test_long_codes_stay_apart(command):
    command.write("t.csv", "code,y\n9007199254740992001,1\n9007199254740992002,2\n")
    assert command.solve("t.csv --loss squared --categorical code")["x"] == pytest.approx([1, 2])


def test_the_reported_weights_give_the_validated_fit_again(command):
    a, y = spread_data()
    np.save(command.folder / "t.npy", np.c_[a / a.std(0), y])
    report = command.solve(f"t.npy {FIT} --cv 3 --path 5 --l2 2")
    l1, l2 = report["cv"]["l1"], report["cv"]["l2"]
    again = command.solve(f"t.npy {FIT} --l1 {l1} --l2 {l2}")
    assert again["x"] == pytest.approx(report["x"], abs=1e-5)
    assert f"--l2 {l2:.6g}" in command.run(f"solve t.npy {FIT} --cv 3 --path 5 --l2 2")[0]


def test_the_stored_model_of_format_1_predicts(command):
    command.write("m.json", STORED_MODEL.read_bytes())
    command.write("new.csv", NEW_HOUSES)
    assert command.predict("m.json new.csv") == pytest.approx(PRICES)
    command.run("predict m.json new.csv --out p.npy")
    assert np.load(command.folder / "p.npy") == pytest.approx(PRICES)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("size", "area", 'column called "size", but this file has none'),
        (
            "DISS",
            "Hull",
            'new.csv:3: "Hull" in column "town" is a category that the model has not seen',
        ),
        ("10\n", "NA\n", 'new.csv:3: column "size" has no value'),
    ],
)
def test_new_data_that_does_not_fit_is_explained(saved, old, new, complaint):
    saved.write("new.csv", NEW_HOUSES.replace(old, new))
    assert complaint in saved.run("predict m.json new.csv", status=2)[1]


def test_a_skipped_row_keeps_its_place(saved):
    saved.write("new.csv", NEW_HOUSES.replace("100", ""))
    assert saved.predict("m.json new.csv --skip-incomplete") == [None, pytest.approx(PRICES[1])]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"version": 2}, "newer release"),
        ({"format": 1}, "no model"),
        ({"width": 2}, '"position" is missing or wrong'),
        ({"intercept": "1"}, '"intercept" is missing or wrong'),
    ],
)
def test_a_model_that_cannot_be_read_is_explained(saved, change, complaint):
    saved.write("m.json", json.dumps(json.loads((saved.folder / "m.json").read_text()) | change))
    assert complaint in saved.run("predict m.json houses.csv", status=2)[1]


def test_text_from_a_file_stays_text(command):
    formula, escape = "=1+cmd()", "\x1b[2Jred"
    rows = [(formula, formula), (formula, formula), (formula, escape)] * 2 + [(escape, escape)] * 2
    command.write("t.csv", "@g,x,y\n" + "".join(f"{g},1,{y}\n" for g, y in rows))
    shown = command.run("solve t.csv --loss logistic --l2 0.01 --save m.json --out x.csv")
    shown += command.run("predict m.json t.csv") + command.run("predict m.json t.csv --out p.csv")
    assert "\x1b" not in "".join(shown)
    for name in "x.csv", "p.csv":
        cells = [row[0] for row in csv.reader(io.StringIO((command.folder / name).read_text()))]
        assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert set(command.predict("m.json t.csv")) == {formula, escape}


@pytest.mark.parametrize(
    ("content", "line", "flag"),
    [
        ("x,y\n1,2\n########,4\n3,7\n4,9\n", 3, "--skip-lines"),
        ("x,y\n€950,1\n€1.200,2\n€800,4\n", 3, "--decimal"),
        ("x,y\n-95,1\n-1.200,2\n-80,4\n", 3, "--decimal"),
        ("2020,2019,2021\n1,2,3\n4,1,2\n5,5,1\n2,7,3\n", 1, "--header"),
        ("0,1,2\n1,2,3\n4,1,2\n5,5,1\n2,7,3\n", 1, "--header"),
        ("town,y\nKöln,1\nUlm,2\n".encode() + "Köln,3\n".encode("cp1252"), 4, "--encoding"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(command, content, line, flag):
    command.write("t.csv", content)
    complaint = command.refusal(f"t.csv {FIT}").splitlines()[-1]
    assert f"t.csv:{line}: " in complaint
    assert flag in complaint


@pytest.mark.parametrize("rows", ["A,1 B", "B A,1", "A,1 ####,2"])
def test_a_damaged_case_keeps_its_line_of_output(command, rows):
    command.write("t.csv", "town,x,y\nA,1,3\nA,2,5\nB,1,4\nB,3,8\n")
    command.run("solve t.csv --loss squared --save m.json")
    command.write("new.csv", "\n".join(["town,x", *rows.split()]))
    command.run("predict m.json new.csv", status=2)
    expected = [pytest.approx(3) if row == "A,1" else None for row in rows.split()]
    assert command.predict("m.json new.csv --skip-incomplete") == expected


@pytest.mark.parametrize(
    ("fitted", "fits", "clashes"), [("{}%", "7%", "7"), ("{}", "7", "7%"), ("${}", "7", "€7")]
)
def test_new_cases_need_the_unit_that_was_fitted(command, fitted, fits, clashes):
    command.write("t.csv", "x,y\n" + "".join(f"{fitted.format(k)},{2 * k}\n" for k in (1, 2, 5)))
    command.run("solve t.csv --loss squared --save model.json")
    command.write("new.csv", f"x\n0\n{fits}\n")
    assert command.predict("model.json new.csv") == pytest.approx([0, 14])
    command.write("new.csv", f"x\n0\n{clashes}\n")
    _, complaint = command.run("predict model.json new.csv", status=2)
    assert f'new.csv:3: in column "x", the model\'s data and "{clashes}" differ' in complaint


def test_a_model_of_percentages_takes_no_matrix_of_bare_numbers(command):
    command.write("t.csv", "x,y\n1%,2\n2%,4\n5%,10\n")
    command.run("solve t.csv --loss squared --save model.json")
    command.write("new.svm", "0 1:7\n")
    assert (
        "percentages, so it needs a table" in command.run("predict model.json new.svm", status=2)[1]
    )
