"""Installs into a fresh environment outside the checkout, as a user would."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import ROOT


def run(folder, program, *arguments):
    command = [folder / "bin" / program, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def check_install(folder, requirement):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
    subprocess.run([*pip, "install", "-q", "--no-compile", requirement], check=True)
    installed = {path.name.split("-")[0] for path in folder.rglob("*.dist-info")}
    assert installed == {"numpy", "unecho"}
    example = run(folder, "python", ROOT / "examples/voice_agent.py")
    assert "echo_found=True" in example.stdout, example.stderr
    assert "install the extra unecho[eval]" in run(folder, "unecho-eval", "compare", ".").stderr


def test_the_wheel_is_self_contained(tmp_path):
    if "UNECHO_TEST_WHEEL" not in os.environ:
        pytest.skip("UNECHO_TEST_WHEEL is not set")
    wheel = Path(os.environ["UNECHO_TEST_WHEEL"]).resolve()
    names = {Path(name).name for name in zipfile.ZipFile(wheel).namelist()}
    assert names >= {"py.typed", "_native.pyi", "highway.txt", "nanobind.txt"}
    check_install(tmp_path, wheel)
    maps = run(tmp_path, "python", "-c", "import unecho; print(open('/proc/self/maps').read())")
    bundled = [line for line in maps.stdout.splitlines() if "libhwy" in line or "libsample" in line]
    assert bundled
    assert all(str(tmp_path) in line for line in bundled)


def commit_the_checkout(repository):
    """All that git does not ignore, whether or not the checkout has a history of its own."""
    subprocess.run(["git", "init", "--quiet", repository], check=True)
    git = ["git", "--git-dir", repository / ".git", "--work-tree", ROOT]
    author = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    subprocess.run([*git, "add", "--all"], cwd=ROOT, check=True)
    subprocess.run([*git, *author, "commit", "--quiet", "--message=Sources"], cwd=ROOT, check=True)


def test_installs_from_a_git_url(tmp_path, monkeypatch):
    commit_the_checkout(tmp_path / "repository")
    # pip clones to a new path each time, where ccache cannot help. This build is the quickest.
    quick = "-DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0 -DCMAKE_CXX_FLAGS_RELEASE=-Og"
    # With the archives at hand, it builds as on a system that has only a compiler.
    fetches = "UNECHO_ARCHIVES" in os.environ
    bare = " -DUNECHO_DEPENDENCIES=fetch -DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON"
    monkeypatch.setenv("CMAKE_ARGS", quick + bare if fetches else quick)
    monkeypatch.delenv("CMAKE_CXX_COMPILER_LAUNCHER", raising=False)
    check_install(tmp_path / "environment", f"git+{(tmp_path / 'repository').as_uri()}")
    [extension] = (tmp_path / "environment").rglob("_native*.so")
    assert (b"libhwy.so" in extension.read_bytes()) != fetches
