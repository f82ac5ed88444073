#!/usr/bin/env bash
# Completion for flowcast and flowcastd. It reads their --help, so it follows the installed version.

_flowcast() {
    local current=${COMP_WORDS[COMP_CWORD]} help=("${COMP_WORDS[0]}") words
    [[ $1 == *flowcastd ]] || ((COMP_CWORD == 1)) || help+=("${COMP_WORDS[1]}")

    if [[ $current == -* ]]; then
        words=$("${help[@]}" --help 2>/dev/null | sed -nE 's/^ +(-., )?(--[a-z0-9-]+).*/\2/p')
    elif [[ $1 != *flowcastd ]] && ((COMP_CWORD == 1)); then
        words=$("${help[@]}" --help 2>/dev/null | sed -nE '/^Commands/,/^$/s/^  ([a-z]+) .*/\1/p')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _flowcast flowcast flowcastd
