import re
import subprocess
import sys

import pytest

from funnel_lib.cli import main


def test_a_changed_notebook_is_kept_and_a_missing_one_restored(tmp_path, capsys):
    assert main(["lab", str(tmp_path), "--no-launch"]) == 0
    mine, lost = tmp_path / "01_funnel.ipynb", tmp_path / "02_model.ipynb"
    original = lost.read_bytes()
    mine.write_text("my work")
    lost.unlink()
    assert main(["lab", str(tmp_path), "--no-launch"]) == 0
    assert (mine.read_text(), lost.read_bytes()) == ("my work", original)
    assert "Kept your version of: 01_funnel.ipynb." in capsys.readouterr().out


def test_the_students_folder_has_working_links_and_no_marked_solutions(tmp_path):
    main(["lab", str(tmp_path), "--no-launch"])
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert len(files) > 13
    for file in files:
        text = file.read_text(encoding="utf-8")
        assert "### BEGIN SOLUTION\\n" not in text
        for link in re.findall(r"\]\((?!http)([\w./]+\.(?:md|ipynb))", text):
            assert (file.parent / link).exists(), f"{file.name} links to {link}"


def test_it_opens_jupyterlab_in_the_folder(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(subprocess, "call", lambda command, cwd: calls.append((command, cwd)) or 7)
    assert main(["lab", str(tmp_path)]) == 7
    assert calls == [([sys.executable, "-m", "jupyterlab"], tmp_path)]


@pytest.mark.parametrize("folder", ["file", "file/below"])
def test_a_file_in_the_way_is_named(tmp_path, capsys, folder):
    (tmp_path / "file").write_text("mine")
    assert main(["lab", str(tmp_path / folder), "--no-launch"]) == 2
    assert "Name a folder" in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "mine"
