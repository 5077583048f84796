#!/usr/bin/env bash
# Usage: scripts/make-completions.sh PROGRAM (bash | zsh)
# Prints the completions for a shell. They come from the program's help, and so from its tables of commands and options.
# shellcheck disable=SC2016 # what is in single quotes is the code that is printed
set -euo pipefail

program=$1
commands=$("$program" --help | sed -E -n 's/^  shapedex ([a-z]+) [-(].*/\1/p' | xargs)
[ -n "$commands" ] || { echo "make-completions.sh: the help of $program lists no command" >&2 && exit 1; }

for_bash() {
    printf '%s\n' '_shapedex() {' \
        '    local word=${COMP_WORDS[COMP_CWORD]} words=' \
        '    if [[ $COMP_CWORD == 1 || ${COMP_WORDS[1]} == help ]]; then' \
        "        words='$commands help --version'" \
        '    elif [[ $word == -* ]]; then' \
        '        case ${COMP_WORDS[1]} in'
    for command in $commands; do
        flags=$("$program" help "$command" | sed -E -n 's/^  (--[^ ]+).*/\1/p' | xargs)
        echo "        $command) words='$flags --help' ;;"
    done
    printf '%s\n' '        esac' '    fi' '    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")' '}' \
        'complete -o default -F _shapedex shapedex'
}

# A flag is followed by = if it has a value. Its help goes in brackets, and all of it in single quotes.
flags_for_zsh() {
    sed -E -n "
        s/[][\\\\]/\\\\&/g
        s/'/'\\\\''/g
        s/^  (--[^ ]+) (FILE|DIR) +(.*)/        '\\1=[\\3]:\\2:_files' \\\\/p
        s/^  (--[^ ]+) ([A-Z]+)[A-Z:]* +(.*)/        '\\1=[\\3]:\\2: ' \\\\/p
        s/^  (--[^ ]+) +(.*)/        '\\1[\\2]' \\\\/p"
}

for_zsh() {
    printf '%s\n' '#compdef shapedex' 'if [[ $CURRENT == 2 || $words[2] == help ]]; then' \
        "    compadd -- $commands help --version" '    return' 'fi' 'shift words' '((CURRENT--))' 'case $words[1] in'
    for command in $commands; do
        echo "$command)"
        echo "    _arguments -S \\"
        "$program" help "$command" | flags_for_zsh
        echo "        '--help[describe this command]' '*:operand:_files' ;;"
    done
    echo 'esac'
}

"for_$2"
