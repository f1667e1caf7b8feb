import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.peers import cobre_python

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


@pytest.fixture(scope="session", params=["0.9.1", "0.18.0"])
def cobre(request):
    try:
        return Cobre(cobre_python(request.param), request.param != "0.9.1")
    except LookupError as error:
        pytest.skip(str(error))
    except RuntimeError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
