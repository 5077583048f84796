"""Processes and directories that do not outlive a test, even one that is killed."""
import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar

HOST = "127.0.0.1"
TIMEOUT_SECONDS = 60  # seconds

Found = TypeVar("Found")


class Host(NamedTuple):
    """Where a server runs."""
    address: str = HOST
    enter: tuple[str, ...] = ()  # put before a command, it runs the command there


def wait_for(what: str, look: Callable[[], Found | None]) -> Found:
    """Returns the first true value that `look` gives."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not (found := look()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {TIMEOUT_SECONDS} seconds in vain for {what}")
        time.sleep(0.05)
    return found


class Process:
    """A program that can be started again. Its output of all runs goes to one log."""

    def __init__(self, log: Path, command: list[str], environment: dict[str, str] | None = None) -> None:
        self.name, self.log, self.command, self.environment = log.stem, log, command, environment
        self.child: subprocess.Popen[bytes] | None = None
        self.log_start = 0

    @property
    def pid(self) -> int:
        assert self.child, f"{self.name} was not started"
        return self.child.pid

    def start(self) -> None:
        """Only for the main thread, since the program is killed when the thread that started it ends."""
        assert not self.running(), f"{self.name} is running already"
        with self.log.open("ab") as log:
            self.log_start = log.tell()
            self.child = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *self.command], env=self.environment,
                                          stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def running(self) -> bool:
        return self.child is not None and self.child.poll() is None

    def output(self) -> str:
        """Of its latest run."""
        return self.log.read_bytes()[self.log_start:].decode("utf-8", "replace")

    def signal(self, number: int) -> None:
        assert self.child and self.running(), f"{self.name} has ended"
        self.child.send_signal(number)

    def pause(self) -> None:
        self.signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def resume(self) -> None:
        self.signal(signal.SIGCONT)

    def wait(self) -> int:
        """Returns its exit status."""
        assert self.child, f"{self.name} was not started"
        status = self.child.wait(TIMEOUT_SECONDS)
        self.child = None
        return status

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        self.wait()

    def stop(self) -> None:
        """Requires that it end cleanly, which under a sanitizer also means without a leak."""
        self.signal(signal.SIGTERM)
        status = self.wait()
        assert status == 0, f"{self.name} stopped with status {status}"


class Scratch:
    """A directory, with the processes that work in it and their ports."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.processes: list[Process] = []
        self.reservations: list[socket.socket] = []

    def reserve_port(self) -> int:
        """A socket that is bound but does not listen keeps the port for a server, also while that is down."""
        reservation = socket.socket()
        self.reservations.append(reservation)
        reservation.bind((HOST, 0))
        reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        return int(reservation.getsockname()[1])

    def print_logs(self) -> None:
        for process in self.processes:
            if process.log.exists():
                lines = process.log.read_text("utf-8", "replace").splitlines()
                print(f"The end of the log of {process.name}:", *lines[-60:], sep="\n    ", flush=True)


@contextmanager
def scratch_space() -> Iterator[Scratch]:
    """The sweeper waits for the end of its input, which comes however this program ends."""
    scratch = Scratch(Path(tempfile.mkdtemp(prefix="shapedex-")))
    sweeper = ["sh", "-c", 'read -r _; rm -rf "$0" || { sleep 1; rm -rf "$0"; }', str(scratch.directory)]
    with subprocess.Popen(sweeper, stdin=subprocess.PIPE, start_new_session=True):
        try:
            yield scratch
        except Exception:
            scratch.print_logs()
            raise
        finally:
            for process in scratch.processes:
                if process.running():
                    process.kill()
            for reservation in scratch.reservations:
                reservation.close()
