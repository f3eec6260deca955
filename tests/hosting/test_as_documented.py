"""The commands are taken from docs/hosting.md, the unit and the Dockerfile. Only `/` and the port differ."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

from engine.support import library_caches
from tests.hosting.service_user import as_service_user, bare_environment, give, machine_folder, make_read_only
from tests.making import write_cohort
from tests.serving import PASSWORD, serving, visitor
from tests.support import ROOT

SET_UP = (ROOT / "docs/hosting.md").read_text().partition("## Set up a lab server")[2].partition("\n## ")[0]
LINES = [line for block in re.findall(r"```sh\n(.*?)```", SET_UP, re.S) for line in block.splitlines()]
SUDO = "sudo -u somnoscope "


class Lab:
    """A folder that stands for a server's `/`, in which commands run as the service's user."""

    def __init__(self, root):
        self.root = root

    def relocate(self, text):
        paths = r"/(opt|var/lib|var/cache|home)/somnoscope|/data/sleep-lab|(?<==)/workspace"
        return re.sub(paths, lambda found: f"{self.root}{found[0]}", text)

    def command(self, line, variables=()):
        environment = [f"{name}={value}" for name, value in bare_environment(self.root).items()]
        words = shlex.split(self.relocate(" ".join([*variables, line])))
        return [*as_service_user(), "env", "-i", *environment, *words]

    def run(self, line):
        # Without a terminal of its own, the password is asked for on standard input.
        typed = {"input": f"{PASSWORD}\n" * 2, "start_new_session": True}
        done = subprocess.run(self.command(line), capture_output=True, text=True, cwd=self.root, **typed)
        assert done.returncode == 0, done.stderr
        return done

    def somnoscope(self, arguments):
        return self.run(f"/opt/somnoscope/bin/somnoscope --workspace /var/lib/somnoscope {arguments}")

    def python(self, script):
        """Run a script against the installed package, as a notebook would."""
        library = self.root / "opt/somnoscope/lib"
        start = f"import sys; sys.path.insert(0, '{library}'); import engine\n"
        check = f"assert engine.__file__.startswith('{library}')\n"
        (self.root / "home").chmod(0o755)
        (self.root / "home/notebook.py").write_text(start + check + script)
        (self.root / "home").chmod(0o555)
        return self.run(f"{sys.executable} home/notebook.py")

    def serving(self, line, variables):
        def start(port):
            return self.command(f"{line.replace('--port 8501', '')} --port {port}", variables)

        return serving(self.root, base="/sleep", start=start, cwd=self.root)


def install(folder):
    """Imitate `pip install .` without the network. The libraries are those of the tests."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    library = folder / "lib"
    library.mkdir(parents=True)
    for source, target in ({name: name for name in wheel["only-include"]} | wheel["force-include"]).items():
        if (ROOT / source).is_dir():
            shutil.copytree(ROOT / source, library / target, ignore=shutil.ignore_patterns("*.nb?"))
        else:
            shutil.copy(ROOT / source, library / target)
    module, function = project["project"]["scripts"]["somnoscope"].split(":")
    script = folder / "bin/somnoscope"
    script.parent.mkdir()
    script.write_text(
        f"#!{sys.executable}\nimport sys\nsys.path.insert(0, {str(library)!r})\n"
        f"from {module} import {function}\n{function}()\n"
    )
    script.chmod(0o755)
    make_read_only(folder)


@pytest.fixture(scope="module")
def lab():
    with machine_folder() as root:
        lab = Lab(root)
        write_cohort(root / "data/sleep-lab", ("P01", "P02"))
        for line in LINES:
            if (
                line
                == "python3 -m venv /opt/somnoscope && /opt/somnoscope/bin/pip install -c constraints.txt ."
            ):
                install(root / "opt/somnoscope")
            elif line.startswith("useradd --system somnoscope && install -d -m 700 -o somnoscope "):
                give(root / line.split()[-1].lstrip("/"))
            elif line.startswith(SUDO):
                lab.run(line.removeprefix(SUDO))
            elif line.startswith("cp deploy/"):
                assert (ROOT / line.split()[1]).is_file()
            else:
                assert line.startswith("docker "), f"this test does not follow: {line}"
        settings = re.search(r"```toml\n(.*?)```", SET_UP, re.S)[1]
        (root / "var/lib/somnoscope/settings.toml").write_text(lab.relocate(settings))
        yield lab


def test_the_user_can_write_neither_at_home_nor_in_the_install(lab):
    for line in ("mkdir -p $HOME", "touch /opt/somnoscope/lib/engine/features/families/new"):
        assert subprocess.run(lab.command(f"sh -c '{line}'"), capture_output=True).returncode


def test_commands_work_and_warn_of_nothing(lab):
    assert "fast" in lab.somnoscope("recipe").stdout
    assert lab.somnoscope("delete P02").stderr == ""
    assert list(lab.root.glob("tmp/somnoscope-cache-*/numba_cache_dir/*/*.nbi"))


def test_the_units_command_serves_the_public_name_under_its_path(lab):
    unit = (ROOT / "deploy/somnoscope.service").read_text()
    give(lab.root / "var/cache/somnoscope")
    variables = re.findall(r"^Environment=(.*)", unit, re.M)
    with lab.serving(re.search(r"^ExecStart=(.*)", unit, re.M)[1], variables) as server:
        public = {"Host": "lab.example.org", "Cookie": ""}
        assert visitor().get(f"{server.url}/cohort", headers=public).status_code == 401
        public["Cookie"] = "; ".join(map("=".join, server.signed_in("ann").cookies.items()))
        assert visitor().get(f"{server.url}/cohort", headers=public).status_code == 200


def test_the_documented_container_passes_its_health_check(lab):
    dockerfile = (ROOT / "Dockerfile").read_text()
    variables = re.search(r"^ENV (.*)", dockerfile, re.M)[1].split()
    adding, running = (line.rpartition(" somnoscope ")[2] for line in LINES if line.startswith("docker run"))
    give(lab.root / "workspace")
    lab.run(f"{' '.join(variables)} /opt/somnoscope/bin/somnoscope {adding}")
    check = json.loads(re.search(r"^HEALTHCHECK .*?CMD (.*)", dockerfile, re.M)[1])
    # A test must not listen beyond this machine.
    line = f"/opt/somnoscope/bin/somnoscope {running.replace('0.0.0.0', '127.0.0.1')}"
    with lab.serving(line, variables) as server:
        check = [sys.executable, *(word.replace("8501", str(server.port)) for word in check[1:])]
        assert subprocess.run(check).returncode == 0
    assert subprocess.run(check, capture_output=True).returncode == 1


def test_the_starters_libraries_have_somewhere_to_cache(lab):
    assert (
        lab.python("import engine.store.workspace, mne._numba, matplotlib; matplotlib.get_cachedir()").stderr
        == ""
    )


def test_kernels_work_with_nowhere_to_cache(lab):
    script = (
        "import tempfile; tempfile.tempdir = '/nonexistent'\n"
        "from engine.support.compiled import kernel\n"
        "def add(a, b): return a + b\n"
        "print(kernel(add)(1, 2))\n"
    )
    assert lab.python(script).stdout == "3\n"


def test_a_cache_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    usual = library_caches._private_folder()
    assert usual == library_caches._private_folder() == tmp_path / f"somnoscope-cache-{os.getuid()}"
    usual.chmod(0o777)
    assert library_caches._private_folder() != usual
