"""Install a wheel or a git URL into a new environment, and use it away from the checkout.

python -m tests.promises.installed dist/tempoblocks-*.whl
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

SOURCE = Path(__file__).parents[2] / "src" / "tempoblocks"
OUTPUTS = {
    "model.json",
    "groups.csv",
    "memberships.csv",
    "segments.csv",
    "rates.csv",
    "levels.csv",
    "changes.csv",
    "surprises.csv",
    "boundaries.csv",
    "scales.csv",
    "group_names.csv",
    "pairs.csv",
    "node_findings.csv",
    "nesting.csv",
    "roles.csv",
    "flows.csv",
    "report.html",
}
SETTINGS = ("PYTHONPATH", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR")


def check(requirement, folder):
    venv.create(folder / "env", with_pip=True)
    subprocess.run([folder / "env/bin/pip", "install", "--quiet", "--no-compile", requirement], check=True)
    (package,) = folder.glob("env/lib/*/site-packages/tempoblocks")
    missing = files_in(SOURCE) - files_in(package)
    require(not missing, f"every file of the package is installed {sorted(missing) or ''}")

    # Not even root can make a folder where a file stands.
    (package / "kernels" / "__pycache__").touch()
    (folder / "home").touch()
    (folder / "tmp").mkdir()
    environment = {name: value for name, value in os.environ.items() if name not in SETTINGS}
    environment |= {"HOME": str(folder / "home"), "TMPDIR": str(folder / "tmp")}

    def demo(out):
        command = [folder / "env/bin/tempoblocks", "demo", "--out", out]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"FAILED: the demo\n{done.stderr}")
        return done.stderr, (folder / out / "model.json").read_bytes()

    first_notices, first = demo("first")
    require(files_in(folder / "first") == OUTPUTS, "the demo works with no writable package or home folder")
    require("Compiling" in first_notices, "the first run says that it compiles")
    second_notices, second = demo("second")
    require("Compiling" not in second_notices, "the second run does not compile")
    require(first == second, "both runs find the same model")


def files_in(folder):
    files = (path.relative_to(folder) for path in folder.rglob("[!.]*") if path.is_file())
    return {file.as_posix() for file in files if "__pycache__" not in file.parts}


def require(holds, promise):
    if not holds:
        raise SystemExit(f"FAILED: {promise}")
    print(f"ok: {promise}".strip(), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(sys.argv[1], Path(scratch))
