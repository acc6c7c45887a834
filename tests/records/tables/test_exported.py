"""Users' text on its way out: to a terminal, a closed pipe or a spreadsheet."""

import os
import sys

import pandas as pd

import pmopt
from pmopt._cli.output import guarded_output, tell
from pmopt._files.export import write_csv

LABEL = "P\x1b[2J\x07\x9b\u202e1"


def test_control_characters_reach_no_terminal(capsys):
    with guarded_output():
        print(LABEL)
        tell(LABEL)
    shown = [*capsys.readouterr(), str(pmopt.InputError(LABEL)), str(pmopt.PmoptWarning(LABEL))]
    assert {text.strip() for text in shown} == {"P\ufffd[2J\ufffd\ufffd\ufffd1"}


def test_a_command_outlives_its_reader(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        monkeypatch.setattr(sys, "stderr", pipe)
        with guarded_output():
            assert sys.stdout.write("x" * 100_000) == 100_000
            tell("done")


def test_csv_with_accents_is_marked_for_excel(tmp_path):
    for name, start in (("Pompe é", b"\xef\xbb\xbfasset"), ("Pump", b"asset")):
        path = write_csv(pd.DataFrame({"asset": [name], "age": [5]}), tmp_path / "assets.csv")
        assert path.read_bytes().startswith(start)
        assert (
            pmopt.read_table(path)["asset"].tolist() == pd.read_csv(path).asset.tolist() == [name]
        )
