"""Installed away from the checkout, the command still finds its problems and its report."""

import os
import shutil
import subprocess
import sys

import pytest


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_solves_a_bundled_problem(route, pytestconfig, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("pmopt", "problems", "examples"):
        shutil.copytree(pytestconfig.rootpath / name, source / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(pytestconfig.rootpath / name, source)
    pip, offline = (
        (sys.executable, "-m", "pip"),
        ("--no-deps", "--no-build-isolation", "--no-index"),
    )
    if route == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for words in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
            run("git", *words, cwd=source)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--target", site, package)
    shutil.rmtree(source)

    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in run(sys.executable, "-c", "import pmopt; print(pmopt.__file__)", **away)
    assert "39.4236" in run(site / "bin/pmopt", "solve", "quasi_renewal_pm", "--out", "out", **away)
    assert (tmp_path / "out/report.html").exists()
    run(site / "bin/pmopt", "examples", "--out", "examples", **away)
    assert "weibull" in run(site / "bin/pmopt", "fit", "examples/pump_lives.csv", **away)
