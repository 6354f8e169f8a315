"""api/definition.toml is the one place that names an option or a statistic."""

import shutil
import subprocess
import sys

import pytest
from support import ROOT

pytest.importorskip("tomllib", reason="the generator needs Python 3.11")

NEW_OPTION = """
[options.new_gain]
type = "whole"
group = "cancellation"
optional = true
default = 7
range = [1, 9]
help = "A new option"
"""
NEW_STATISTIC = """
[statistics.new_level]
type = "real"
help = "A new statistic"
"""
USE_FROM_CPP = """
#include <cstddef>
#include "plain_options.hpp"
#include "unecho/options.hpp"

int main() {
  using namespace unecho;
  static_assert(offsetof(unecho_config, new_gain) > offsetof(unecho_config, low_latency));
  static_assert(offsetof(unecho_config, new_gain) + 4 == fields::kConfigBytes);
  Config config;
  PlainOptions usual{}, given{};
  fill_plain_options(usual, config);
  find_option("new_gain")->set(config, 3);
  fill_plain_options(given, fields::from_c(fields::to_c(config)));
  const Stats stats = fields::from_c(fields::to_c(Stats{.new_level = 2}));
  return !(usual.new_gain == 7 && given.new_gain == 3 && std::end(kStatistics)[-1].get(stats) == 2);
}
"""


@pytest.fixture
def tree(tmp_path):
    """A copy of the sources."""
    for name in ("api", "bindings", "docs", "hosts", "include", "src"):
        shutil.copytree(ROOT / name, tmp_path / name, symlinks=True)
    shutil.copy(ROOT / "CMakeLists.txt", tmp_path)
    return tmp_path


def generate(tree, *flags, adding=""):
    with (tree / "api/definition.toml").open("a") as definition:
        definition.write(adding)
    command = [sys.executable, tree / "api/generate.py", *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_new_entry_reaches_every_language_and_the_manual(tree):
    assert generate(tree, "--check").returncode == 0
    assert "unecho.h" in generate(tree, "--check", adding=NEW_OPTION + NEW_STATISTIC).stderr
    assert generate(tree).returncode == 0
    for name, option, statistic in [
        ("bindings/python/unecho/_fields.py", "new_gain: int | None", "new_level: float"),
        ("bindings/rust/src/fields.rs", "pub new_gain: Option<u32>", "pub new_level: f64"),
        ("bindings/web/src/fields.ts", "newGain?: number", "newLevel: number"),
        ("docs/configuration.md", "| `new_gain` | 7 | 1 to 9 |", "| `new_level` |"),
    ]:
        assert option in (tree / name).read_text()
        assert statistic in (tree / name).read_text()
    assert r"\-\-new\-gain" in (tree / "hosts/cli/unecho.1").read_text()
    (tree / "use.cpp").write_text(USE_FROM_CPP)
    subprocess.run(["c++", "-std=c++20", "-Iinclude", "-Isrc", "use.cpp"], cwd=tree, check=True)
    subprocess.run([tree / "a.out"], check=True)


def test_an_option_that_older_programs_would_get_wrong_is_refused(tree):
    refusal = generate(tree, adding=NEW_OPTION.replace("optional = true\n", ""))
    assert "new_gain needs to be optional" in refusal.stderr


def test_the_crate_takes_the_projects_version(tree):
    (tree / "CMakeLists.txt").write_text("project(unecho VERSION 7.8.9 LANGUAGES CXX)")
    generate(tree)
    assert 'version = "7.8.9"' in (tree / "bindings/rust/Cargo.toml").read_text()
