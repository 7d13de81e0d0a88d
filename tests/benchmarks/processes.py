"""The CPU time and the memory of a fresh Python process. This needs a POSIX system."""

import atexit
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]

_HOME = tempfile.TemporaryDirectory()
atexit.register(_HOME.cleanup)
# A go-between starts the process, since a child inherits the peak memory of a large parent.
_GO_BETWEEN = """
import json, resource, subprocess, sys
done = subprocess.run(sys.argv[1:], capture_output=True, text=True, errors="replace")
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([done.returncode, done.stdout, done.stderr, used.ru_utime + used.ru_stime, used.ru_maxrss]))
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run_python(*arguments, statuses=(0,)):
    environment = {"PYTHONPYCACHEPREFIX": _HOME.name} | os.environ | {"LAGTUNE_HOME": _HOME.name}
    # Lagtune asks for one BLAS thread. A peer's idle threads would count as its CPU time.
    environment["OPENBLAS_NUM_THREADS"] = "1"
    # An installed program starts from compiled modules, so the first run may write them.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    if sys.platform == "linux" and not environment.get("DISPLAY"):
        environment["QT_QPA_PLATFORM"] = "offscreen"
    command = [sys.executable, "-c", _GO_BETWEEN, sys.executable, *map(str, arguments)]
    status, output, errors, seconds, peak = json.loads(subprocess.check_output(command, cwd=ROOT, env=environment))
    assert status in statuses, errors
    return Run(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), output)
