"""A server that lives no longer than this process."""
import os
import secrets
import shutil
import subprocess
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .errors import StartFailed
from .fields import parameters_of

# The shell leaves a guard behind, and becomes the server. The guard reads a pipe that only this process can write, so
# its read ends however this process does. It then stops its process group, which holds just the server and itself.
# PR_SET_PDEATHSIG would not do, since it fires when the starting thread ends.
GUARDED = 'exec 3<&0 </dev/null; { read -r _ <&3; kill 0; } >/dev/null 2>&1 & exec "$@" 3<&-'

READY = "listening on "
STOP_SECONDS = 30

_running: "weakref.WeakSet[subprocess.Popen[bytes]]" = weakref.WeakSet()


def _disown() -> None:
    """A forked child's copy of a pipe would keep the server alive."""
    for process in _running:
        if process.stdin:
            process.stdin.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)


def _stop(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() != owner:
        return
    try:
        process.communicate(timeout=STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()


def _find(program: str) -> str:
    found = shutil.which(program)
    if not found:
        raise StartFailed("no_program", f"the program {program} is not on the PATH. Build it on Linux with `make && "
                          "sudo make install` in shapedex's source, or pass its path as `program`, or reach a server "
                          "elsewhere with shapedex.connect(URL)")
    return found


class PrivateServer:
    """It has a free port on loopback, and a key of its own against other users of the machine."""

    def __init__(self, directory: Path, program: str, options: Mapping[str, Any]) -> None:
        self.key = secrets.token_urlsafe(32)
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in parameters_of(options).items()]
        command = [_find(program), "serve", f"--data={directory}", "--listen=127.0.0.1:0", *flags]
        # Those variables may be meant for another server, such as a node of a cluster.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("SHAPEDEX_")}
        with tempfile.TemporaryFile() as log:
            # In a session of its own, it does not get the Ctrl-C that interrupts a notebook's cell.
            process = subprocess.Popen(["/bin/sh", "-c", GUARDED, "sh", *command], bufsize=0, stdin=subprocess.PIPE,
                                       stdout=subprocess.PIPE, stderr=log, start_new_session=True,
                                       env={**environment, "SHAPEDEX_API_KEY": self.key})
            _running.add(process)
            self._process, self.stop = process, weakref.finalize(self, _stop, process, os.getpid())
            try:
                line = process.stdout.readline().decode() if process.stdout else ""
                if not line.startswith(READY):
                    self.stop()
                    log.seek(0)
                    raise StartFailed("not_started", log.read().decode(errors="replace").strip() or
                                      f"{command[0]} ended with status {process.returncode}")
            except BaseException:
                self.stop()
                raise
        self.url = line.removeprefix(READY).strip()

    def is_running(self) -> bool:
        return self._process.poll() is None
