"""What `thalweg solve` prints and writes, how it refuses, and how it behaves on a terminal."""

import csv
import json
import os
import pty
import re
import signal

import numpy as np
import pytest

from support.servers import ROOT

LINE = "a,b,y\n1,0,3\n0,2,-4\n0,0,1\n"
ENDLESS = "fit.csv --loss squared --method projected-gradient --step 1e-12"


@pytest.fixture
def command(command):
    command.write("fit.csv", LINE)
    return command


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_summary_names_columns_and_class(command):
    command.write("pets.csv", "size\x1b[2J,label\n1,dog\n1,cat\n1,cat\n")
    out, err = command.run("solve pets.csv --loss logistic")
    assert 'positive class "dog"' in out
    assert re.search(r"status +converged", out)
    assert re.search(r"-0\.69314\d+  size\\x1b\[2J\n", out)
    assert 'pets.csv:1: column "label" is taken as the target' in err
    assert "\x1b" not in out + err


def test_summary_of_many_columns_lists_the_largest(command):
    command.write("wide", "".join(f"{i} {i}:1\n" for i in range(1, 101)))
    out, _ = command.run("solve wide --loss squared")
    assert "100 of 100 coefficients are not zero" in out
    listed = out.split("coefficient  column\n")[1].splitlines()
    assert [int(line.split()[1]) for line in listed] == list(range(100, 70, -1))


def test_json_is_valid_for_odd_text_and_no_number(command):
    command.write("odd.csv", b'"a""\\\x01\xff",y\n1,1\n')
    command.write("far", "1e200")
    result = command.solve("odd.csv --loss squared --start far", status=1)
    assert result["names"] == ['a"\\\x01ÿ']
    assert result["objective"] is None


def test_out_keeps_text_as_text(command):
    command.write("odd.csv", LINE.replace("a,b", '=1+1,"b,""c"""'))
    result = command.solve("odd.csv --loss squared --out x.csv")
    header, *body = rows(command.folder / "x.csv")
    assert header == ["name", "value"]
    assert [name for name, _ in body] == ["'=1+1", 'b,"c"']
    assert [float(value) for _, value in body] == result["x"]
    out, _ = command.run("solve odd.csv --loss squared --out -")
    assert out == (command.folder / "x.csv").read_text()


def start_of(command, line):
    """The point at which a solve starts."""
    process = command.start(f"solve {line} --max-iter 0 --json")
    out, err = process.communicate()
    assert process.returncode in (0, 1), err
    return json.loads(out)


@pytest.mark.parametrize("extra", ["", "--path 3"])
@pytest.mark.parametrize("saved", ["x.csv", "x.json"])
def test_start_goes_by_name(command, saved, extra):
    command.write("first.csv", LINE.replace("a,b", "=a,b"))
    result = command.solve(f"first.csv --loss squared --intercept --out x.csv {extra}")
    command.write("x.json", json.dumps(result))
    command.write("second.csv", "b,new,=a,y\n1,2,3,4\n5,6,8,7\n")
    a, b, intercept = result["x"]
    line = f"second.csv --loss squared --intercept --method nesterov --start {saved}"
    assert start_of(command, line)["x"] == [b, 0, a, intercept]


@pytest.mark.parametrize(
    "text", ["0.5\n7\n", "Value;NAME;\r\n7;b;\r\n0,5;a;\r\n", '{"x": [0.5, 7]}']
)
def test_start_from_other_hands(command, text):
    command.write("start", text)
    line = "fit.csv --loss squared --method nesterov --start start"
    assert start_of(command, line)["x"] == [0.5, 7]


def test_small_completion_is_written_entry_by_entry(command):
    command.write("r.csv", "@ann,up,1\n@ann,jaws,1\nbob,up,1\n")
    line = "r.csv --loss completion --set nuclear-ball:1"
    result = command.solve(f"{line} --out x.csv")
    _, *body = rows(command.folder / "x.csv")
    assert [row[:2] for row in body] == [[u, f] for u in ["'@ann", "bob"] for f in ["jaws", "up"]]
    assert [float(row[2]) for row in body] == result["x"]
    command.write("x.json", json.dumps(result))
    for saved in ["x.csv", "x.json"]:
        assert start_of(command, f"{line} --start {saved}")["x"] == pytest.approx(result["x"])


def test_large_completion_is_written_as_factors(command):
    n = 4000
    known = [(f"u{i}", f"f{(i + k) % n}", 1 + i % 3) for i in range(n) for k in (0, 1, 7)]
    command.write("r.csv", "".join(f"{user},{film},{value}\n" for user, film, value in known))
    line = "r.csv --loss completion --set nuclear-ball:2000"
    result = command.solve(f"{line} --max-iter 3 --out x.csv", status=1)
    assert result["x"] == []
    _, *body = rows(command.folder / "x.csv")
    factor = {(side, name): np.array(values, dtype=float) for side, name, *values in body}
    errors = [factor["row", user] @ factor["column", film] - value for user, film, value in known]
    assert np.square(errors).sum() / 2 == pytest.approx(result["objective"])

    command.write("x.json", json.dumps(result))
    for saved in ["x.csv", "x.json"]:
        resumed = start_of(command, f"{line} --start {saved}")
        assert resumed["objective"] == pytest.approx(result["objective"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "FILE is required"),
        ("absent.csv --loss squared", "absent.csv: No such file"),
        (". --loss squared", "Is a directory"),
        ("fit.csv", "--loss"),
        ("fit.csv --loss cubic", "one of squared, absolute"),
        ("fit.csv --loss squared --l1 nan", "--l1 takes a number of at least 0"),
        ("fit.csv --loss squared --max-iter 1.5", "--max-iter takes a whole number"),
        ("fit.csv --loss squared --set box:2:1", "LOW <= HIGH"),
        ("fit.csv --loss squared --method guess", "nesterov"),
        ("fit.csv --loss squared --method frank-wolfe", "frank-wolfe"),
        ("fit.csv --loss squared --delta 2", "--delta needs --loss huber"),
        ("fit.csv --loss absolute --path 3", "--path needs --loss squared"),
        ("fit.csv --loss squared --target z", 'fit.csv:1: --target "z" is no column'),
        ("fit.csv --loss logistic", 'fit.csv:4: "1" is a third class'),
        ("fit.csv --loss quadratic --drop y", "square matrix, not 3 x 2"),
        ("fit.csv --loss completion", "--set nuclear-ball:R"),
        ("fit.csv --rhs one", "one: this has 1 number, but the matrix has 3 rows"),
        ("fit.csv --rhs fit.csv", "one column or one row"),
        ("fit.csv --loss squared --start one", "the problem has 2 variables"),
        ("fit.csv --loss squared --start foreign.csv", "nothing here has the name of a variable"),
        ("fit.csv --loss squared --start client.json", "what --json prints"),
        ("fit.csv --loss squared --out ./fit.csv", "would overwrite"),
        (f"{ENDLESS} --time-limit 1000 --out absent/x.csv", "cannot write absent/x.csv"),
        ("- --rhs -", "standard input"),
        ("broken.json", "broken.json:2: "),
        ("unknown.json", "problme"),
        ("client.json", "no functions of its own"),
        ("client.json --l1 1", "--l1 does not go with a JSON request"),
    ],
)
def test_refusals(command, line, words):
    command.write("one", "1\n")
    command.write("foreign.csv", "name,value\nz,1\n")
    command.write("broken.json", '{"problem":\n{]}')
    command.write("unknown.json", '{"problme": {}}')
    command.write("client.json", '{"problem": {"objective": {"client": {"value": true}}}}')
    assert words in command.refusal(line)


def test_refusal_leaves_out_alone(command):
    command.write("old.csv", "kept")
    for name in ["old.csv", "new.csv"]:
        command.refusal(f"fit.csv --loss logistic --out {name}")
    assert (command.folder / "old.csv").read_text() == "kept"
    assert not (command.folder / "new.csv").exists()


def test_absent_server(command):
    address = f"unix:{command.folder}/absent"
    _, err = command.run(f"solve fit.csv --loss squared --server {address}", status=1)
    assert address in err


def test_no_progress_without_a_terminal(command):
    out, err = command.run(f"solve {ENDLESS} --target y --time-limit 0.3", status=1)
    assert "time_limit" in out
    assert err == ""


def test_progress_on_a_terminal_and_ctrl_c(command):
    screen, terminal = pty.openpty()
    process = command.start(f"solve {ENDLESS} --time-limit 60 --json --out x.csv", stderr=terminal)
    shown = b""
    while shown.count(b"iteration") < 2:
        shown += os.read(screen, 1000)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate()[0])
    os.close(terminal)
    os.close(screen)
    assert (process.returncode, result["status"]) == (1, "cancelled")
    assert result["objective"] < 26 / 6
    assert [float(row[1]) for row in rows(command.folder / "x.csv")[1:]] == result["x"]


def test_help_and_manual_have_the_same_flags(command):
    def flags(text):
        return set(re.findall(r"--[a-z][a-z0-9-]+", text)) - {"--help"}

    out, _ = command.run("solve --help")
    assert "Examples:" in out
    assert flags(out) == flags((ROOT / "docs/cli.md").read_text())
