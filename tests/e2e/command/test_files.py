"""The command harms no file that is there."""

import json
import os
import stat
import subprocess

import pytest

from support.command import COMMAND

LINE = "a,b,y\n1,0,3\n0,2,-4\n0,0,1\n"
FIT = "solve fit.csv --loss squared"


@pytest.fixture
def command(command):
    command.write("fit.csv", LINE)
    command.run(f"{FIT} --save model.json --out x.csv")
    (command.folder / "link.json").symlink_to("new.json")
    (command.folder / "here").symlink_to(".")
    return command


def contents(command):
    return {own.name: own.read_bytes() for own in command.folder.iterdir() if own.is_file()}


def shell(command, line, runner=""):
    return subprocess.run(
        f"{runner} {COMMAND} {line}",
        shell=True,
        cwd=command.folder,
        env=command.environment,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize(
    "line",
    [
        f"{FIT} --save new.json --out ./new.json",
        f"{FIT} --save model.json --out here/model.json",
        f"{FIT} --save link.json --out new.json",
        f"{FIT} --save x.csv --start x.csv",
        f"{FIT} --save model.json --json >> model.json",
        "solve - --loss squared --out fit.csv < fit.csv",
        "solve - --loss squared --save ./fit.csv < fit.csv",
        "predict model.json - --out fit.csv < fit.csv",
        "predict - fit.csv --out model.json < model.json",
    ],
)
def test_one_file_for_two_things_is_refused(command, line):
    before, ended = contents(command), shell(command, line)
    assert (ended.returncode, "would overwrite" in ended.stderr) == (2, True), ended.stderr
    assert contents(command) == before


@pytest.mark.parametrize(
    "line",
    [
        f"{FIT} --l2 1 --save model.json",
        f"{FIT} --l2 1 --out x.csv",
        "predict model.json fit.csv --out x.csv",
    ],
)
def test_a_write_that_fails_leaves_the_earlier_file(command, line):
    before = contents(command)
    ended = shell(command, line, "prlimit --fsize=9")
    assert (ended.returncode, "cannot write" in ended.stderr) == (2, True)
    assert contents(command) == before


def test_a_fit_with_no_minimum_leaves_the_earlier_model(command):
    command.write("apart.csv", "a,y\n-2,0\n-1,0\n1,1\n2,1\n")
    before = contents(command)
    out, err = command.run("solve apart.csv --loss logistic --save model.json --json", status=1)
    assert (json.loads(out)["status"], "not saved" in err) == ("diverged", True)
    assert contents(command) == before


def test_a_new_file_takes_the_place_of_the_old_behind_its_link(command):
    command.write("new.json", "old")
    (command.folder / "new.json").chmod(0o640)
    command.run(f"{FIT} --save link.json --start x.csv --out x.csv")
    assert (command.folder / "link.json").is_symlink()
    assert stat.S_IMODE((command.folder / "new.json").stat().st_mode) == 0o640
    assert json.loads(contents(command)["new.json"])["loss"] == "squared"
    assert (command.folder / "x.csv").stat().st_mode == (command.folder / "fit.csv").stat().st_mode


def test_a_pipe_is_written_to_and_stays_one(command):
    os.mkfifo(pipe := command.folder / "pipe")
    with command.start(f"{FIT} --out pipe") as process:
        assert pipe.read_text() == (command.folder / "x.csv").read_text()
        process.communicate()
    assert (process.returncode, pipe.is_fifo()) == (0, True)


def test_a_failed_read_of_standard_input_is_not_its_end(command):
    assert "standard input: Is a directory" in shell(command, "solve - --loss squared < .").stderr
