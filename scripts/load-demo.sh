#!/usr/bin/env bash
# Usage: scripts/load-demo.sh BINARY DIR
# Makes DIR a data directory that holds the demo's collections. A DIR that exists is left as it is.
set -euo pipefail

[ $# -eq 2 ] || { echo "Usage: $0 BINARY DIR" >&2 && exit 2; }
binary=$1
directory=${2%/}
demo=$(dirname "$0")/../demo
[ ! -e "$directory" ] || exit 0

# The directory gets its name last, so that a load that was interrupted is not taken for a whole one.
partial=$(mktemp -d "$directory.XXXXXX")
trap 'rm -rf "$partial"' EXIT
"$binary" import --data "$partial" --name mitdb-208 ecg "$demo/ecg.csv.gz"
"$binary" import --data "$partial" --name seattle weather "$demo/weather.csv"
"$binary" import --data "$partial" --circular lambda "$demo/lambda.fa"
"$binary" import --data "$partial" tunes "$demo/tunes.json"
mv "$partial" "$directory"
