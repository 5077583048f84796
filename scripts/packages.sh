#!/usr/bin/env bash
# Usage: scripts/packages.sh GROUP... | --update
# Installs the Debian packages of these groups that are missing. On other systems it lists them.
# With --update it only fetches apt's lists, which a container image often lacks.
set -euo pipefail

packages_of() {
    case $1 in
    build) echo gcc g++ libc6-dev make pkgconf libmicrohttpd-dev libjansson-dev liburcu-dev libsqlite3-dev libxxhash-dev \
        libinih-dev libcsv-dev zlib1g-dev liblzma-dev libzstd-dev libsdsl-dev libnats-dev libfftw3-dev \
        libcurl4-openssl-dev libarchive-dev libbz2-dev libexpat1-dev libsndfile1-dev ;;
    run) echo curl jq ;;
    test) echo check curl jq gnuplot-nox iproute2 openssl xz-utils zstd python3 python3-jsonschema ;;
    python) echo git python3-httpx python3-numpy python3-pandas python3-matplotlib python3-pip python3-setuptools \
        python3-wheel ;;
    fuzz) echo clang libclang-rt-dev ;;
    bench) echo libdivsufsort-dev python3 ;;
    bench-tools) echo time wrk bwa bowtie seqkit ;;
    dpkg) echo dpkg-dev ;;
    deb) echo build-essential debhelper git ;;
    lint) echo clang-format clang-tidy shellcheck flake8 mypy ;;
    browser) command -v "${CHROMIUM:-chromium}" >/dev/null || echo chromium ;;
    node) command -v node >/dev/null || echo nodejs npm ;;
    *) echo "packages.sh: no group named $1" >&2 && return 2 ;;
    esac
}

# Takes the command to suggest where there is no sudo.
need_root() {
    as_root=()
    [ "$(id -u)" -ne 0 ] || return 0
    command -v sudo >/dev/null || { echo "As root, run: $1" >&2 && exit 1; }
    as_root=(sudo)
}

if [ "${1-}" = --update ]; then
    need_root "apt-get update"
    exec "${as_root[@]}" apt-get update -qq
fi

wanted=()
for group in "$@"; do
    names=$(packages_of "$group")
    read -r -a more <<<"$names"
    wanted+=("${more[@]}")
done

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This system has no apt. Make sure that it has what Debian calls: ${wanted[*]}" >&2
    exit 0
fi

missing=()
for package in "${wanted[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

need_root "apt-get install ${missing[*]}"
echo "Installing ${missing[*]}" >&2
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
