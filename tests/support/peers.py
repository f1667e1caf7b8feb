"""Peers that need another Python or other libraries than ours, in an environment of its own for each version."""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def _recent_python():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    on_path = [shutil.which(f"python3.{minor}") for minor in range(12, 16)]
    for python in filter(None, [sys.executable, *on_path, *sorted(pyenv.glob("versions/3.1[2-9]*/bin/python"))]):
        check = [python, "-c", "import ensurepip, sys; sys.exit(sys.version_info < (3, 12))"]
        if subprocess.run(check, capture_output=True).returncode == 0:
            return python
    raise LookupError("the solvers need Python 3.12 or later, and none was found")


def solver_python(solver, version):
    return peer_python(f"{solver}-python", version, python=_recent_python)


def peer_python(package, version, *more, python=lambda: sys.executable):
    """An interpreter that has this version, which is installed on first use."""
    home = ROOT / f".venv-{package.removesuffix('-python')}-{version}"
    home.mkdir(exist_ok=True)
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (home / "ready").exists():
            subprocess.run([python(), "-m", "venv", home], check=True)
            install = [home / "bin/python", "-m", "pip", "install", "-q", f"{package}=={version}", *more]
            done = subprocess.run(install, capture_output=True, text=True, timeout=600)
            if done.returncode:
                raise RuntimeError(f"{package} did not install: {done.stderr}")
            (home / "ready").touch()
    return home / "bin/python"
