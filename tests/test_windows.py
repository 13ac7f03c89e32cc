"""What differs on Windows, through functions that need no Windows."""

import os
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from relfit.cli.commands import expanded
from relfit.study.database import address_of
from relfit.support import parallel
from relfit.web import work
from relfit.wording import as_flag, command_text


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (r"\\server\share\a b.relfit", "file:////server/share/a%20b.relfit"),
        (r"\\?\UNC\server\share\a", "file:////server/share/a"),
        (r"C:\data\50%#.relfit", "file:///C:/data/50%25%23.relfit"),
        (r"\\?\C:\a", "file:///C:/a"),
    ],
)
def test_a_studys_address_names_no_host(path, address):
    assert address_of(PureWindowsPath(path)) == address


def test_sqlite_takes_an_address_with_four_slashes(tmp_path):
    with closing(sqlite3.connect(address_of(tmp_path / "ż ?.db").replace("///", "////"), uri=True)) as db:
        db.execute("CREATE TABLE t (x)")
    assert (tmp_path / "ż ?.db").exists()


def test_commands_are_quoted_for_cmd_and_powershell():
    words = ["relfit", r"C:\a\b.csv", "C:\\my data\\", "h<168", "A,B", "*", 'size=6"', ""]
    assert command_text(words, True) == r'relfit C:\a\b.csv "C:\my data\\" "h<168" "A,B" "*" "size=6""" ""'
    assert as_flag("column", "'asset=Pipe ID'", True) == '--column "asset=Pipe ID"'
    assert as_flag("column", "'asset=Pipe ID'", False) == "--column 'asset=Pipe ID'"


def test_files_are_expanded_as_a_shell_would(tmp_path):
    for name in ("b.csv", "a.csv", "[1].txt"):
        (tmp_path / name).touch()
    found = expanded([str(tmp_path / name) for name in ("*.csv", "[1].txt", "*.none")])
    assert list(map(os.path.basename, found)) == ["a.csv", "b.csv", "[1].txt", "*.none"]


def test_no_more_workers_start_than_windows_can_wait_on():
    assert (parallel.workers(100, True), parallel.workers(100, False)) == (61, 100)


def test_work_goes_on_while_its_progress_file_is_held_open(tmp_path, monkeypatch):
    def held(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "replace", held)
    assert list(work._watched(tmp_path, range(3), 3, "")) == [0, 1, 2]
