"""Cobre itself, in an environment of its own for each version, since it needs Python 3.12."""

import fcntl
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TRAIN = "import cobre, json, sys; print(json.dumps(cobre.run.run(sys.argv[1], output_dir=sys.argv[2]), default=str))"


@dataclass
class Cobre:
    python: Path
    new: bool

    def run(self, case, out):
        """Train, and simulate if the case says so. Returns Cobre's summary."""
        done = subprocess.run([self.python, "-c", TRAIN, case, out], capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])


def python_for_cobre():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    on_path = [shutil.which(f"python3.{minor}") for minor in range(12, 16)]
    for python in filter(None, [sys.executable, *on_path, *sorted(pyenv.glob("versions/3.1[2-9]*/bin/python"))]):
        check = [python, "-c", "import ensurepip, sys; sys.exit(sys.version_info < (3, 12))"]
        if subprocess.run(check, capture_output=True).returncode == 0:
            return python
    pytest.skip("cobre-python needs Python 3.12 or later, and none was found")


@pytest.fixture(scope="session", params=["0.9.1", "0.18.0"])
def cobre(request):
    home = ROOT / f".venv-cobre-{request.param}"
    home.mkdir(exist_ok=True)
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (home / "ready").exists():
            subprocess.run([python_for_cobre(), "-m", "venv", home], check=True)
            install = [home / "bin/python", "-m", "pip", "install", "-q", f"cobre-python=={request.param}"]
            done = subprocess.run(install, capture_output=True, text=True, timeout=600)
            if done.returncode:
                (pytest.fail if os.environ.get("CI") else pytest.skip)(f"cobre-python did not install: {done.stderr}")
            (home / "ready").touch()
    return Cobre(home / "bin/python", request.param != "0.9.1")
