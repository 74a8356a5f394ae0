# shellcheck shell=bash
# Completion for heapwright. Flags and built-in targets are asked of the command itself.
_heapwright() {
  local -r command=$1 word=$2 previous=$3
  local choices=""
  if ((COMP_CWORD == 1)); then
    choices="$("$command" --help | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]*\) .*/\1/p') --help --version"
  elif [[ $previous == --level ]]; then
    choices="core exhaustion edge"
  elif [[ $word == -* ]]; then
    choices=$("$command" "${COMP_WORDS[1]}" --help | grep -oE -- '--[a-z][a-z-]+' | sort -u)
  elif [[ $previous =~ ^(check|fuzz|bench|--allocator)$ ]]; then
    choices=$("$command" list | sed -n '/^Targets:/,/^$/s/^  \([a-z-]*\) .*/\1/p')
    mapfile -t COMPREPLY < <(compgen -f -- "$word")
  fi
  mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -o filenames -F _heapwright heapwright
