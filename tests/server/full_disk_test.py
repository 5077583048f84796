"""A file system that is really full: a small tmpfs in a namespace of the test's own, where the machine allows one."""
import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

from tests.support.processes import scratch_space
from tests.support.server import Shapedex, require, seeded

UNSHARE = ["unshare", "--user", "--map-root-user", "--mount"]
MOUNT = ["mount", "-t", "tmpfs", "-o", "size=48m", "none"]
NAMES = ["a", "b", "c"]
TEXTS, LENGTH = 700, 300


def fill(disk: Path) -> None:
    with open(disk / "filler", "ab", buffering=0) as filler:
        try:
            while True:
                filler.write(bytes(1 << 20))
        except OSError as error:
            require(error.errno == errno.ENOSPC, str(error))


def load(server: Shapedex, random: Random) -> None:
    """Each collection has more in the log than a fixed headroom of 1 MiB would cover."""
    lines = "\n".join(" ".join(str(random.getrandbits(52)) for _ in range(LENGTH)) for _ in range(TEXTS))
    for name in NAMES:
        server.expect(200, "POST", f"/v1/collections/{name}/texts?name=t", lines.encode())
        stats = server.expect(200, "GET", f"/v1/collections/{name}").json()
        require(stats["static"]["segments"] == 0, f"{name} was frozen")


def is_writable(server: Shapedex) -> bool:
    writable = bool(server.expect(200, "GET", "/readyz").json()["writable"])
    metrics = server.expect(200, "GET", "/metrics").body.decode()
    require(f"\nshapedex_writable {writable:d}\n" in metrics, "the metric differs from /readyz")
    return writable


def restart(server: Shapedex, disk: Path, cleanly: bool) -> None:
    """Whatever room the end of the server frees is taken before it starts."""
    fill(disk)
    if cleanly:
        server.stop()
    else:
        server.kill()
    fill(disk)
    server.start()
    server.wait_until_listening()


def delete_texts(server: Shapedex, disk: Path, name: str, first: int) -> None:
    """Some are in the log and some in a file. A write that fails beside them must not fail them."""
    def send(request: tuple[str, str, object]) -> int:
        return server.send(*request).status

    large = {"values": [(1 << 50) // divisor for divisor in range(1, 40_000)]}
    server.expect(200, "DELETE", f"/v1/collections/{name}/texts/t/{first}")
    for number in range(first + 1, first + 4):
        fill(disk)
        with ThreadPoolExecutor(3) as pool:
            statuses = list(pool.map(send, [("PUT", f"/v1/collections/{name}/texts/large", large),
                                            ("DELETE", f"/v1/collections/{name}/texts/t/{number}", None),
                                            ("DELETE", f"/v1/collections/frozen/texts/t/{number}", None)]))
        require(statuses == [507, 200, 200], f"a write and two deletes got {statuses}")


def check(server: Shapedex, disk: Path) -> None:
    server.start()
    server.wait_until_listening()
    load(server, seeded("full_disk"))
    server.expect(200, "POST", "/v1/collections/frozen/texts?name=t", b"1 2 3\n" * TEXTS)
    server.expect(200, "POST", "/v1/collections/frozen/freeze")
    require(is_writable(server), "a disk with room is not writable")
    require([file.stat().st_size for file in disk.rglob("headroom")] == [0], "a copy would carry the headroom")
    for name, cleanly in zip(NAMES, [True, False, None]):
        if cleanly is not None:
            restart(server, disk, cleanly)
        fill(disk)
        require(not is_writable(server), "a full disk is writable")
        query = b'{"pattern":' + b" " * (2 << 20) + b"[1]}"
        count = server.expect(200, "POST", f"/v1/collections/{name}/count", query).json()["count"]
        require(count == TEXTS * LENGTH, f"{name} has {count} symbols")
        delete_texts(server, disk, name, first=1 + 4 * NAMES.index(name))
        fill(disk)
        server.expect(200, "DELETE", f"/v1/collections/{name}")
    require(is_writable(server), "the deletion made no room")
    server.expect(200, "POST", "/v1/collections/new/texts", b"1 2 3")
    server.stop()


def main() -> None:
    with scratch_space() as scratch:
        if sys.argv[1:] == ["inside"]:
            server = Shapedex(scratch, "server", {"freeze_seconds": 3600, "freeze_symbols": 10_000_000})
            server.data.mkdir()
            subprocess.run([*MOUNT, server.data], check=True)
            try:
                check(server, server.data)
            finally:
                subprocess.run(["umount", "--lazy", server.data], check=True)
            return
        can_mount = subprocess.run([*UNSHARE, *MOUNT, scratch.directory], capture_output=True).returncode == 0
    if can_mount:
        os.execvp(UNSHARE[0], [*UNSHARE, sys.executable, "-B", "-m", "tests.server.full_disk_test", "inside"])
    print("full_disk: skipped, because this machine does not let a user mount a tmpfs")


if __name__ == "__main__":
    main()
