"""A dask cluster as the operator's page sets it up: the commands of deploy/systemd, with its TLS files."""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from string import Template

DEPLOY = Path(__file__).parents[2] / "deploy"


def tls_environment(folder):
    subprocess.run([DEPLOY / "make-certificates.sh", folder / "tls"], check=True, capture_output=True)
    (folder / "dask.yaml").write_text((DEPLOY / "dask.yaml").read_text().replace("/etc/tatra", str(folder)))
    return {"DASK_CONFIG": str(folder / "dask.yaml")}


def unit_command(name, port=8786, **variables):
    text = (DEPLOY / "systemd" / f"{name}.service").read_text().replace("\\\n", "")
    line = next(line for line in text.splitlines() if line.startswith("ExecStart=")).removeprefix("ExecStart=")
    line = line.replace("/opt/tatra/bin", os.fspath(Path(sys.executable).parent)).replace("8786", str(port))
    return [Template(word).substitute(variables) for word in shlex.split(line)]
