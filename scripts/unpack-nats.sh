#!/usr/bin/env bash
# Usage: scripts/unpack-nats.sh FILE SUITE
# Makes FILE the nats-server of a Debian suite, such as trixie or sid, which also runs on older suites. It comes from the
# mirror that this machine has for Debian. Apt keeps its state beside FILE, so the system's own is left as it is.
set -euo pipefail

target=${1:?name the file to make}
suite=${2:?name a suite of Debian}
mkdir -p "$(dirname "$target")"

find_mirror() {
    # shellcheck disable=SC2016 # the field is apt's
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Identifier: Packages' | sed -n 1p
}

mirror=
if command -v apt-get >/dev/null; then
    [ -n "$(find_mirror)" ] || "$(dirname "$0")/packages.sh" --update
    mirror=$(find_mirror)
fi
if [ -z "$mirror" ]; then
    installed=$(PATH=$PATH:/usr/sbin command -v nats-server) ||
        { echo "This system has no mirror of Debian. Put nats-server 2.10.27 or later on the PATH." >&2 && exit 1; }
    exec ln -sf "$installed" "$target"
fi

state=$(mktemp -d "$(realpath "$(dirname "$target")")/apt.XXXXXX")
trap 'rm -rf "$state"' EXIT
mkdir -p "$state/lists/partial" "$state/cache"
touch "$state/status"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >"$state/sources.list"
options=(-qq -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=- -o Dir::State::Lists="$state/lists"
    -o Dir::State::Status="$state/status" -o Dir::Cache="$state/cache" -o Acquire::Languages=none
    -o APT::Sandbox::User="$(id -un)")
apt-get "${options[@]}" --error-on=any update
(cd "$state" && apt-get "${options[@]}" download nats-server)
dpkg-deb --fsys-tarfile "$state"/*.deb | tar -x -C "$state" --wildcards './usr/*bin/nats-server'
install "$state"/usr/*bin/nats-server "$target"
