"""An install gets every library that the source imports, in the versions that were tested."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = [Requirement(line) for line in PROJECT["dependencies"]]
EXTRAS = [Requirement(line) for lines in PROJECT["optional-dependencies"].values() for line in lines]
PINS_TEXT = (ROOT / "constraints.txt").read_text()
PINS = [Requirement(line) for line in PINS_TEXT.splitlines() if not line.startswith("#")]
# Each of these is a part of a library that is declared, and comes in the version that it asks for.
PARTS = {"pydantic-core", "distributed"}
MACHINES = {
    "Linux": {"sys_platform": "linux", "platform_machine": "x86_64"},
    "Windows": {"sys_platform": "win32", "platform_machine": "AMD64"},
    "Apple silicon": {"sys_platform": "darwin", "platform_machine": "arm64"},
    "Intel Mac": {"sys_platform": "darwin", "platform_machine": "x86_64"},
}


def imported_modules():
    modules = set()
    for path in [ROOT / "app.py", *ROOT.glob("engine/**/*.py"), *ROOT.glob("pages/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module)
    return {name.partition(".")[0] for name in modules} - {"engine", "pages", *sys.stdlib_module_names}


def applying(requirements, environment):
    return [each for each in requirements if not each.marker or each.marker.evaluate(environment)]


def pinned_versions(environment):
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in applying(PINS, environment)}


def test_every_imported_library_is_declared():
    declared = {canonicalize_name(requirement.name) for requirement in REQUIRED} | PARTS
    providers = packages_distributions()
    undeclared = [
        module
        for module in imported_modules()
        if declared.isdisjoint(map(canonicalize_name, providers[module]))
    ]
    assert undeclared == []


@pytest.mark.parametrize("python", ["3.11.0", "3.14.0"])
@pytest.mark.parametrize("machine", MACHINES)
def test_every_dependency_has_a_pin_that_it_allows(machine, python):
    environment = MACHINES[machine] | {"python_full_version": python}
    pinned = pinned_versions(environment)
    for requirement in applying(REQUIRED + EXTRAS, environment):
        name = canonicalize_name(requirement.name)
        if name != "somnoscope":
            assert name in pinned and pinned[name] in requirement.specifier, f"{name}: run `make pins`"


def test_intel_macs_get_a_numba_that_is_built_for_them():
    assert pinned_versions(MACHINES["Intel Mac"])["numba"].startswith("0.62.")


@pytest.mark.parametrize(
    ("name", "version"), [("streamlit", "1.99"), ("yasa", "0.99"), ("defusedxml", "0.7.0")]
)
def test_versions_that_may_not_work_are_refused(name, version):
    (requirement,) = [each for each in REQUIRED if each.name == name]
    assert version not in requirement.specifier


def test_lock_files_name_no_registry():
    for path in [ROOT / "constraints.txt", *ROOT.glob("package-lock.json")]:
        assert not re.search(r'index-url|find-links|"resolved"| @ ', path.read_text()), path


@pytest.mark.parametrize("name", ["Makefile", ".ci/run", "Dockerfile", "requirements.txt"])
def test_installs_use_the_pins(name):
    lines = (ROOT / name).read_text().splitlines()
    installs = [line for line in lines if "pip install" in line and ".venv-newest" not in line]
    assert any("constraints.txt" in line for line in lines)
    assert [line for line in installs if "constraints.txt" not in line] == []
