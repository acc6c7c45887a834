import shutil

import pytest


@pytest.fixture
def scratch(pytestconfig, tmp_path, monkeypatch):
    """Work in a folder that has the checkout's problems, examples and published tables."""
    for name in ("problems", "examples", "tests/reference"):
        shutil.copytree(pytestconfig.rootpath / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path
