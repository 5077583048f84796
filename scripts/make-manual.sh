#!/usr/bin/env bash
# Usage: scripts/make-manual.sh PROGRAM TEMPLATE
# Prints the manual page: the template, with the program's own help in place of the line @COMMANDS@.
set -euo pipefail

program=$1
template=$2

# Turns the help of one command into roff. After a flag, a word in capitals stands for its value.
help_as_roff() {
    sed -E -n '
        s/\\/\\e/g
        s/-/\\-/g
        s/^Usage: (shapedex [a-z]+) (.*)/.B \1\n\2\n.PP/p
        3s/^/\\\&/p
        s/^  (\\-[^ ]+) ([A-Z][A-Z:,.]*) +(.*)/.TP\n\\fB\1\\fR \\fI\2\\fR\n\\\&\3/p
        s/^  (\\-[^ ]+) +(.*)/.TP\n\\fB\1\\fR\n\\\&\2/p'
}

version=$("$program" --version)
commands=$("$program" --help | sed -E -n 's/^  shapedex ([a-z]+) [-(].*/\1/p')
[ -n "$commands" ] || { echo "make-manual.sh: the help of $program lists no command" >&2 && exit 1; }

sed -e "s/@VERSION@/$version/" -e '/^@COMMANDS@$/,$d' "$template"
for command in $commands; do
    echo ".SS $command"
    "$program" "$command" --help | help_as_roff
done
sed '1,/^@COMMANDS@$/d' "$template"
