"""The Python package installs from a wheel and from git, and its examples then run in an empty folder."""
import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

from tests.support.processes import TIMEOUT_SECONDS, scratch_space
from tests.support.server import require

PACKAGE = Path("clients/python").resolve()
OFFLINE = ("--quiet", "--no-index", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check")


def run(folder: Path, *command: object) -> str:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))}
    environment |= {"PATH": f"{Path(os.environ['SHAPEDEX_BINARY']).resolve().parent}:{os.defpath}", "MPLBACKEND": "agg"}
    done = subprocess.run([str(word) for word in command], cwd=folder, env=environment, capture_output=True, text=True,
                          timeout=TIMEOUT_SECONDS)
    require(done.returncode == 0, f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def repository_in(folder: Path) -> Path:
    """A copy, so that the build leaves nothing in the source, and has the changes that are not committed."""
    shutil.copytree(PACKAGE, folder / "clients/python", symlinks=True, ignore=shutil.ignore_patterns("build"))
    shutil.copy("LICENSE", folder)
    run(folder, "git", "init", "--quiet")
    run(folder, "git", "add", ".")
    run(folder, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "--no-gpg-sign", "-mAdd")
    return folder


def installed(folder: Path, source: object) -> tuple[Path, Path]:
    """A new Python that has the package and the system's libraries, and an empty folder to run it in."""
    venv.create(folder, system_site_packages=True, symlinks=True)
    python, empty = folder / "bin/python", folder / "empty"
    empty.mkdir()
    run(empty, python, "-m", "pip", "install", *OFFLINE, source)
    require(list(folder.glob("lib/*/site-packages/shapedex/py.typed")), f"{source} does not install a typed package")
    return python, empty


def check_the_readme(python: Path, folder: Path) -> None:
    example, = re.findall(r"```python\n(.*?)```", (PACKAGE / "README.md").read_text(), re.DOTALL)
    printed = run(folder, python, "-c", example)
    require(re.search(r"^4 +(ACME|GLOBEX) 202.*\n\d+\nEvent\(text='ACME', start=1000, .*watch='dip'", printed, re.M),
            f"the README's example printed:\n{printed}")
    require((folder / "hits.png").stat().st_size, "the README's example drew nothing")


def check_the_notebook(python: Path, folder: Path) -> None:
    shutil.copy("demo/weather.csv", folder)
    printed = run(folder, python, PACKAGE / "examples/weather.py")
    require(re.search(r"^0 +754 2014-01-24 2014-02-22 +0\.0+$.*^0 +dip 2015-12", printed, re.M | re.DOTALL),
            f"the notebook printed:\n{printed}")
    require((folder / "spells.png").stat().st_size, "the notebook drew nothing")


def main() -> None:
    with scratch_space() as scratch:
        home = scratch.directory
        source = repository_in(home / "source")
        run(home, sys.executable, "-m", "pip", "wheel", "--no-deps", *OFFLINE, source / "clients/python")
        wheel, = home.glob("shapedex-*-py3-none-any.whl")
        check_the_readme(*installed(home / "from-wheel", wheel))
        check_the_notebook(*installed(home / "from-git", f"git+file://{source}#subdirectory=clients/python"))


if __name__ == "__main__":
    main()
