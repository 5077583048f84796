"""Hosts in network namespaces, which can be cut off from each other while the test still reaches them all.

Each host has one link to a bridge, for the other hosts, and one to the test. The test has a namespace of its own too,
so nothing leads anywhere else. No namespace has a name, so each ends with its last process, however the test ends.
"""
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tests.support.processes import Host, Process, Scratch, wait_for

SUBNET = "192.0.2"  # reserved for examples
TEST_ADDRESS = f"{SUBNET}.254"
# TCP gives up after three seconds. Else it retries ever more rarely, and a partition outlasts its cause by a minute.
SHORTEN_RETRIES = "echo 3 >/proc/sys/net/ipv4/tcp_retries2"
MARK = "SHAPEDEX_TEST_LEFT_NAMESPACE"


def namespace_of(process: int | str) -> str:
    return os.readlink(f"/proc/{process}/ns/net")


def isolate() -> str | None:
    """Starts this program again in an empty network namespace. Returns why it cannot, or None once it is there."""
    if os.environ.get(MARK, namespace_of("self")) != namespace_of("self"):
        return None
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    trial = f"ip link add name hub type bridge && ip link add name near type veth peer name far && {SHORTEN_RETRIES}"
    tried = subprocess.run([*unshare, "sh", "-c", trial], capture_output=True, text=True)
    if tried.returncode:
        return tried.stderr.strip() or f"unshare ended with status {tried.returncode}"
    os.execvpe("unshare", [*unshare, sys.executable, *sys.orig_argv[1:]], os.environ | {MARK: namespace_of("self")})


def ip(*commands: str, host: Host = Host()) -> None:
    subprocess.run([*host.enter, "ip", "-batch", "-"], input="\n".join(commands) + "\n", text=True, check=True)


class Network:
    """Requires that `isolate` has succeeded."""

    def __init__(self, scratch: Scratch, count: int) -> None:
        ip("link set lo up", f"address add {TEST_ADDRESS}/32 dev lo", "link add name hub up type bridge")
        self.hosts = [self.add_host(scratch, number) for number in range(count)]

    @staticmethod
    def add_host(scratch: Scratch, number: int) -> Host:
        holder = Process(scratch.directory / f"host{number}.log", ["unshare", "--net", "sleep", "infinity"])
        scratch.processes.append(holder)
        holder.start()
        wait_for("a namespace", lambda: namespace_of(holder.pid) != namespace_of("self"))
        host = Host(f"{SUBNET}.{number + 1}", ("nsenter", f"--net=/proc/{holder.pid}/ns/net"))
        ip(f"link add name peers{number} up master hub type veth peer name peers netns {holder.pid}",
           f"link add name test{number} up type veth peer name test netns {holder.pid}",
           f"route add {host.address} dev test{number} src {TEST_ADDRESS}")
        ip("link set lo up", "link set peers up", "link set test up", f"address add {host.address}/24 dev peers",
           f"route add {TEST_ADDRESS} dev test src {host.address}", host=host)
        subprocess.run([*host.enter, "sh", "-c", SHORTEN_RETRIES], check=True)
        return host

    @contextmanager
    def cut_off(self, host: Host) -> Iterator[None]:
        """Its link stays up, so packets vanish and neither side is told."""
        link = f"peers{self.hosts.index(host)}"
        ip(f"link set {link} nomaster")
        try:
            yield
        finally:
            ip(f"link set {link} master hub")
