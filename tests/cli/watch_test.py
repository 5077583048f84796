"""`shapedex watch` against a real server, which is stopped and killed under it."""
import json
import os
import subprocess
from pathlib import Path

from tests.support.processes import HOST, TIMEOUT_SECONDS, Process, Scratch, scratch_space, wait_for
from tests.support.server import Shapedex, require

C = "/v1/collections/prices"
API_KEY, READ_KEY = "write-0123456789abcdef", "read-0123456789abcdef"
WATCH = [os.environ["SHAPEDEX_BINARY"], "watch"]


def environment_for(server: Shapedex) -> dict[str, str]:
    plain = {name: value for name, value in os.environ.items() if not name.startswith("SHAPEDEX_")}
    return plain | {"SHAPEDEX_URL": f"http://{HOST}:{server.port}/", "SHAPEDEX_READ_KEY": READ_KEY, "no_proxy": "*"}


def watch(server: Shapedex, *words: str, status: int = 0, naming: str = "") -> list[str]:
    done = subprocess.run([*WATCH, *words], env=environment_for(server), capture_output=True, text=True,
                          timeout=TIMEOUT_SECONDS)
    require(done.returncode == status and naming in done.stderr and bool(naming) == bool(done.stderr),
            f"watch {words} ended with status {done.returncode}: {done.stderr}")
    return done.stdout.splitlines()


def put_dip(server: Shapedex, text: str) -> None:
    server.expect(201, "PUT", f"{C}/texts/{text}", {"values": [5, 3, 4]})


def prints_kept_events(server: Shapedex) -> None:
    server.expect(201, "PUT", f"{C}/watches/near", {"pattern": [3.1], "max_distance": 0.5, "normalize": False})
    server.expect(201, "PUT", f"{C}/texts/a%09b", {"values": [5, 3, 4], "labels": ["x", "y", "z"]})
    server.expect(200, "DELETE", f"{C}/watches/near")
    put_dip(server, "c")
    events = server.expect(200, "GET", f"{C}/events").json()["events"]
    require(len(events) == 3, f"the events are {events}")
    lines = watch(server, "prices", "--limit", "3", "--format", "jsonl")
    require([json.loads(line) for line in lines] == events, f"JSON Lines gave {lines}")

    first, second = (event["id"] for event in events if event["watch"] == "dip")
    lines = watch(server, "prices", "dip", "--limit", "1", "--header")
    require(lines == ["watch\ttext\tstart\tfrom\tto\tstrand\tmismatches\tdistance\tid",
                      f"dip\ta\\tb\t0\tx\tz\t\t\t\t{first}"], f"TSV gave {lines}")
    lines = watch(server, "prices", "dip", "--limit", "1", "--after", first)
    require(lines == [f"dip\tc\t0\t\t\t\t\t\t{second}"], f"--after gave {lines}")
    lines = watch(server, "prices", "near", "--limit", "1", naming="warning")
    require(float(lines[0].split("\t")[7]) == 3.1 - 3, f"a deleted watch gave {lines}")


def refuses(server: Shapedex, scratch: Scratch) -> None:
    watch(server, "prices", "--url", HOST, status=2, naming="http://")
    watch(server, "prices", "--format", "bed", status=2, naming="BED")
    watch(server, "prices", "--new", "--after", "x", status=2, naming="leave one out")
    watch(server, "prices", "--after", "a&b", status=1, naming="after")
    watch(server, "prices", "--api-key", "wrong-0123456789abcdef", status=1, naming="--api-key-file")
    watch(server, "missing", status=1, naming="missing")
    watch(server, "prices", "--url", f"http://{HOST}:{scratch.reserve_port()}", status=1, naming="cannot reach")


def resumes(server: Shapedex, scratch: Scratch) -> None:
    follower = Process(scratch.directory / "watch.log", [*WATCH, "prices", "--new", "--header", "--limit", "3"],
                       environment_for(server))
    scratch.processes.append(follower)
    follower.start()
    wait_for("the header", follower.output)
    for text, end in ("one", server.stop), ("two", server.kill):
        put_dip(server, text)
        wait_for(f"the event of {text}", lambda: f"\t{text}\t" in follower.output())
        end()
        server.start()
        server.wait_until_listening()
    put_dip(server, "three")
    require(follower.wait() == 0, "the command failed")
    texts = [line.split("\t")[1] for line in follower.output().splitlines() if line.startswith("dip")]
    require(texts == ["one", "two", "three"], f"it printed the events of {texts}")


def checks_certificates(server: Shapedex, directory: Path) -> None:
    certificate, key = str(directory / "certificate.pem"), str(directory / "key.pem")
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=test", "-addext",
                    f"subjectAltName=IP:{HOST}", "-keyout", key, "-out", certificate], check=True, capture_output=True)
    server.stop()
    server.options |= {"tls_certificate": certificate, "tls_key": key}
    server.start()
    server.wait_until_listening()
    words = "prices", "--limit", "1", "--url", f"https://{HOST}:{server.port}"
    watch(server, *words, status=1, naming="--tls-ca")
    require(len(watch(server, *words, "--tls-ca", certificate)) == 1, "no event came over HTTPS")


def main() -> None:
    with scratch_space() as scratch:
        server = Shapedex(scratch, "server", {"api_key": API_KEY, "read_key": READ_KEY})
        server.headers["Authorization"] = f"Bearer {API_KEY}"
        server.start()
        server.wait_until_listening()
        server.expect(201, "PUT", C)
        server.expect(201, "PUT", f"{C}/watches/dip", {"pattern": [2, 0, 1]})
        prints_kept_events(server)
        refuses(server, scratch)
        resumes(server, scratch)
        checks_certificates(server, scratch.directory)
        server.stop()


if __name__ == "__main__":
    main()
