#!/usr/bin/env bash
# Usage: scripts/make-demo-files.sh
# Makes demo/ecg.csv.gz, demo/weather.csv and demo/lambda.fa anew from three Debian 12 packages, which it downloads but
# does not install.
set -euo pipefail

demo=$(realpath "$(dirname "$0")/../demo")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

apt-get download -qq python3-scipy python3-vega-datasets bowtie2-examples
for package in *.deb; do
    dpkg-deb --extract "$package" .
done

gzip -dc usr/share/doc/bowtie2/examples/reference/lambda_virus.fa.gz | sed -E '1s/^>gi\|[0-9]+\|ref\|([^|]+)\|/>\1/; /^$/d' >lambda.fa

# The date, and the four measurements.
cut -d, -f1-5 usr/lib/python3/dist-packages/vega_datasets/_data/seattle-weather.csv | tr / - >weather.csv

# A zipped NumPy array of 16-bit samples, in which 1024 is 0 mV and 200 steps are 1 mV.
python3 -m zipfile --extract usr/lib/python3/dist-packages/scipy/misc/ecg.dat .
tail -n +2 ecg.npy | od -An -v -tu2 -w2 --endian=little | awk 'BEGIN { print "mV" } { print ($1 - 1024) / 200 }' |
    gzip -9n >ecg.csv.gz

cp ecg.csv.gz lambda.fa weather.csv "$demo"
