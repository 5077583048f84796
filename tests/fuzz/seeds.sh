#!/usr/bin/env bash
# Usage: tests/fuzz/seeds.sh DIRECTORY
# Writes a folder of small valid inputs for each fuzz target. The folders are the list of targets.
set -euo pipefail
fixture=$(dirname "$0")/../fixtures/format-1 seeds=$1
declare -A counts

# Usage: keep TARGET <FILE
keep() {
    mkdir -p "$seeds/$1"
    counts[$1]=$((${counts[$1]:-0} + 1))
    cat >"$seeds/$1/${counts[$1]}"
}

# Usage: seed TARGET TEXT..., where a text has printf's escapes
seed() {
    for text in "${@:2}"; do keep "$1" < <(printf %b "$text"); done
}

# Usage: array TYPE FORTRAN_ORDER SHAPE DATA
array() {
    printf '\x93NUMPY\x01\x00\x46\x00%-69s\n%b' "{'descr': '$1', 'fortran_order': $2, 'shape': ($3), }" "$4"
}

fasta='>a first\nACGTNNAC\nGT\n>b\nTTGA\n'
table='date,site,level\n2020-01-02,x,1.5\n2020-01-01,x,NA\n2020-01-03,"y ""z""",-2e3\n'
texts='{"texts":[{"id":"a\\u00e9","values":[1,null,2.5e1],"circular":true,"meta":{"k":[true]},"labels":["x","y","z"]}]}'

seed fasta "$fasta" '>p\r\nMKWL*\r\n'
seed csv '#YY MM DD hh v\n#yr mo dy hr m\n2021 01 02 03 1.5K\n2021 01 02 04 inf\n' 'n,1990,1991,1992\n"a"b",1 kg,2 kg,3 kg\n' \
    'P,a,a,b\nT,x,y,x\nD,,,\n20210101,1,2,3\n' 'ts,c,v\n1600000000,A,1\n1600000000,B,2\n1600000060,A,3\n1600000060,B,-999\n'
seed fastq '@a x\nACGT\n+\nIIII\n@b\nGN\n+b\n@I\n'
seed genbank 'LOCUS       A1 8 bp DNA circular\nDEFINITION  A ring.\nVERSION     A1.1\nORIGIN\n        1 acgtacgn\n//\n'
seed embl 'ID   A1; SV 1; circular; DNA; 8 BP.\nAC   A1;\nSQ   Sequence\n     acgtacgn   8\n//\n' \
    'ID   P_X Reviewed; 3 AA.\nAC   P1; P2;\nCO   x\nSQ   SEQUENCE\n     MEF\n//\n'
seed gff '##gff-version 3\nc\t.\tgene\t1\t4\t.\t+\t.\tID=g\n##FASTA\n>c circular=true\nAC.?XT\n'
seed pir '>P1;a\nsome kinase\nMK-W*\nC;Note\n' '>DC;b\n\nACGT*\n' '>XX;c\nx\nAC*\n'
seed numbers '1 2.5 -3e2\n4 NaN 6\n' '# note\n1\n2\n0.30000000000000004\n'
seed csv "$table" 'day;price\n31.01.2020 10:00;1,5\n01.02.2020 11:30;2,25\n'
seed tsv 'time\ta\tb\n2020-01-01T10:00:00Z\t1\t2\n2020-01-01T11:00:00+01:00\t\t3\n'
seed json "$texts" '[[1,2,3],[4,5]]'
seed json '[{"t":"2020-01-01","a":{"b":1},"c":[1]},{"t":"2020-01-02"}]' '{"a":{"0":1,"1":2},"b":{"x":[1],"y":[2,3]}}' \
    '{"columns":["a"],"index":[1710000000],"data":[[1]]}' '[[1710000000,1],[1710000060,2]]' \
    '{"resultType":"matrix","result":[{"metric":{"__name__":"up","a":"b"},"values":[[1710000000,"1"]]}]}'
seed jsonl '{"a":1}\n{"a":2,"b":"x"}\n' '{"id":"a","values":[1,2]}\n{"id":"b","values":"3, 4"}\n'
seed midi \
    'MThd\0\0\0\x06\0\x01\0\x01\0\x60MTrk\0\0\0\x1b\0\xff\x58\x04\x06\x03\x18\x08\0\xff\x03\x01x\0\xc0\x05\0\x90\x3c\x40\x01\x3e\x40\0\xff\x2f\0'
seed midi 'MThd\0\0\0\x06\0\0\0\x01\0\x60MTrk\0\0\0\x19\0\xff\x51\x03\x07\xa1\x20\0\x90\x48\x40\x10\x30\x40\x10\x80\x48\0\0\x30\0\0\xff\x2f\0'
keep npy < <(array '<i2' True '2, 2' '\x01\0\x02\0\x03\0\xff\xff')
keep npy < <(array '>f4' False '2,' '\x3f\x80\0\0\x40\0\0\0')
keep npy < <(array '|S1' False '' a && array '<M8[s]' False 1, '\x01\x02\0\0\0\0\0\0' && array '|u1' False 1, '\x07')
for packer in gzip 'xz -0' zstd; do keep packed < <(printf %b "$fasta" | $packer -c); done
keep packed < <(printf %b "$table" | gzip | gzip)
seed packed '\xff\xfe1\0 \x002\0\n\0'
python3 -I -B "$(dirname "$0")/../support/containers.py" "$seeds"
seed patterns '1,2 3\n4.5 -1\n' '>a\nACGT\nAC\n>b\nGG\n' 'naïve\n' '@a\nAC\nGT\n+\n@+II\n@b\nG\n+b\nI\n'
keep patterns < <(array '<i2' True '2, 2' '\x01\0\x02\0\x03\0\xff\xff')
seed cursor '\0\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0' '\0\0\0\0\0\0\0\0\x05' '\x01' "$(printf %080d 7)"

# The digits stand for GET, POST, PUT and DELETE.
seed request '0c/count?patterns=[[1,2],[2,1]]\n' '1c/count\n{"patterns":[[1,2],"3 1"]}' '0c/texts?limit=1\n' \
    '1c/extract\n{"pattern":[1,2],"limit":2,"cursor":null}' '0c/locate?pattern=1%2C2&limit=1\n' \
    '0c/texts/%64?start=1&length=2&labels=true\n' '2c/texts/x/y\n{"values":[1,2],"meta":{"a":"b"}}' '3c/texts/a\n' \
    '1c/append\n{"id":"a","values":[1,null],"at":20}' '1c/texts?on_conflict=append\nyear,e\n2020,1\n2021,2\n' \
    '1c/append\n{"texts":[{"id":"e","values":[1],"labels":["2021"]},{"id":"new","values":"1 2"}]}' \
    '1c/remove\n{"pattern":[1,3,2],"by":"shape"}' '1c/freeze\n{"merge":true}' "1c/texts?on_conflict=skip\n$texts" \
    '2n\n{"alphabet":"text","storage":"minimal","root":"max","circular":true}' "1n/texts?storage=positions\n$fasta" \
    "1n/texts?format=csv&columns=level&group=2&decimal=point&dates=ymd&name=t\n$table" \
    '1c/extract\n{"like":{"text":"b","start":2,"length":3},"sort":"distance","exclude":2,"context":5}' \
    '0c/locate?like={"text":"d","start":0,"length":2}&match=order&in_text=a&sort=position&limit=1\n' \
    '1c/count\n{"like":{"text":"a","start":-3},"in_texts":["?","\\\\a*"],"where":{"k":[1,"x",true]}}' \
    '0c/nearest?like={"text":"e","from":"2019"}&in_texts=*&from=2019-01-01T00:00Z&to=2020-W09\n' \
    '1c/count\n{"pattern":"C4 F#4 Bb3","min_count":2,"by_text":true,"strands":"forward"}' \
    '1c/extract\n{"pattern":[1,null,2,4],"wildcards":true,"mismatches":1,"sort":"mismatches","left_out":true}' \
    '0c/count?patterns=[[1,2,4],"3,NA,1"]&match=interval&mismatches=8&wildcards=true\n' \
    "1c/texts?dry_run=true&prefix=p&on_conflict=append&melody=skyline\n$texts" \
    '0c/outline/b?start=1&length=3&width=2\n' '2n\n{"match":"order","window":2}' "1n/texts?match=order&window=1\n$texts"
keep request < <(echo 1c/count && array '|u1' False '2, 2' '\x01\x02\x02\x01')

for file in "$fixture"/*.snapshot "$fixture"/../format-*-dates/*.snapshot; do keep snapshot <"$file"; done

# The settings of the fixture's segments, in order: a number for each row of sdx_setting_table, less the last zeros.
settings=('0' '0 0 0 1 1' '0 0 0 2' '0 1' '0 2' '0 3' '2 1' '1 0 0 0 0 2' '2 1 0 0 0 0 4' '2 1 0 0 0 0 0 1')
for i in "${!settings[@]}"; do
    read -r -a values <<<"${settings[i]} 0 0 0 0 0 0 0"
    for file in "$fixture"/../format-?/data/segments/"$(printf %08d $((i + 1)))".segment; do
        keep segment < <(printf %b "$(printf '\\0%o' "${values[@]:0:8}")" && cat "$file")
    done
done
for file in "$fixture"/../format-*-dates/data/segments/* "$fixture"/../format-2-tails/data/segments/0000000[12].*; do
    keep segment < <(head -c 8 /dev/zero && cat "$file")
done
