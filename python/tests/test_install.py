"""Installs into a fresh environment outside the checkout, as a user would."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import ROOT


def setting(name):
    if name not in os.environ:
        pytest.skip(f"{name} is not set")
    return os.environ[name]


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
    wheel = Path(setting("UNECHO_TEST_WHEEL")).resolve()
    names = {Path(name).name for name in zipfile.ZipFile(wheel).namelist()}
    assert names >= {"py.typed", "_native.pyi", "highway.txt", "libsamplerate.txt", "nanobind.txt"}
    check_install(tmp_path, wheel)
    maps = run(tmp_path, "python", "-c", "import unecho; print(open('/proc/self/maps').read())")
    bundled = [line for line in maps.stdout.splitlines() if "libhwy" in line or "libsample" in line]
    assert bundled
    assert all(str(tmp_path) in line for line in bundled)


def test_installs_from_a_git_url(tmp_path):
    check_install(tmp_path, setting("UNECHO_TEST_GIT_URL"))
