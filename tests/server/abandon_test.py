"""A stop that has to abandon work. Named pipes in the place of files hold that work at the worst moments."""
import os
import subprocess
from contextlib import ExitStack

from tests.support.processes import scratch_space, wait_for
from tests.support.server import Shapedex, require

C = "/v1/collections/c"
LARGE = (b"1 3 2 5 4 " * 1500 + b"\n") * 40  # goes straight to a file


def files(server: Shapedex) -> list[str]:
    return sorted(path.name.lstrip("0") for path in (server.data / "segments").iterdir())


def hold_work(server: Shapedex, stack: ExitStack) -> None:
    """One import stops while it writes its file. A merge and another import finish theirs, and stop in their commits,
    since each has to mark the first file as dropped."""
    def send(path: str, body: bytes, kind: str = "text/plain") -> None:
        stack.enter_context(server.connect()).connection.request("POST", C + path, body, {"Content-Type": kind})

    partial, marker = (server.data / "segments" / name for name in ["00000002.segment.partial", "00000001.pending"])
    os.mkfifo(partial)
    os.mkfifo(marker)
    reader = stack.enter_context(open(os.open(partial, os.O_RDWR | os.O_NONBLOCK), "rb", buffering=0))
    send("/texts?name=abandoned", LARGE)
    wait_for("the import to write", lambda: reader.read(1))
    send("/freeze", b'{"merge": true}', "application/json")
    wait_for("the merge's file", lambda: "3.segment" in files(server))
    send("/texts?name=frozen&on_conflict=replace", LARGE)
    wait_for("the second import's file", lambda: "4.segment" in files(server))


def main() -> None:
    with scratch_space() as scratch, ExitStack() as stack:
        server = Shapedex(scratch, "server", {"freeze_seconds": 3600, "workers": 4})
        server.start()
        server.wait_until_listening()
        server.expect(200, "POST", f"{C}/texts?name=frozen", b"1 2 3\n" * 40)
        server.expect(200, "POST", f"{C}/freeze")
        server.expect(200, "POST", f"{C}/texts?name=logged", b"2 1\n" * 3)
        server.expect(200, "DELETE", f"{C}/texts/frozen/1")
        server.expect(200, "DELETE", f"{C}/texts/logged/1")
        answered = server.expect(200, "GET", f"{C}/texts").json()
        hold_work(server, stack)
        server.stop()
        require("work_abandoned" in server.output(), "the stop abandoned nothing")

        check = subprocess.run([server.command[0], "check", "--data", server.data], capture_output=True, text=True)
        require((check.returncode, check.stdout) == (0, "c\tok\ttexts: 41, symbols: 121\n"), f"check gave {check}")
        server.start()
        server.wait_until_listening()
        require("orphan" not in server.output(), "the start found an orphan")
        require(files(server) == ["1.segment"], f"unfinished work is left: {files(server)}")
        require(server.expect(200, "GET", f"{C}/texts").json() == answered, "the texts have changed")
        server.stop()


if __name__ == "__main__":
    main()
