# shellcheck shell=bash
# Written by ci/reference from the definitions in cli/arguments. Edit those.
_heapwright() {
  local -r program=$1 word=$2
  local previous=$3 flags="" value="" choices=""
  # Bash splits --level=core into three words.
  [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
  local command=${COMP_WORDS[1]}
  ((COMP_CWORD > 1)) || command=""
  case $command in
    '')
      flags='-h --help --version'
      case $previous in
        *) choices='check fuzz merge selftest replay shrink view record generate bench list reference' ;;
      esac
      ;;
    'check')
      flags='-h --help --time --calls --seed --level -j --jobs --engines --shard --out --junit --sarif --gradescope --points --max-findings --accept --require-thorough --source -I -D --define --allocator-type --features --no-default-features --settings --set --dialect --alignment --heap-limit --heap-address --pointer-bits --prefix --no-checker --no-threads --drop-in --strict --confine --readable --hide --class --no-class --handout --afresh --traces'
      case $previous in
        --time) value='TIME' ;;
        --calls) value='N' ;;
        --seed) value='N' ;;
        --level) choices='core exhaustion edge' ;;
        -j | --jobs) value='N' ;;
        --engines) choices='sweeps traces properties corpus exhaustive schedules libfuzzer' ;;
        --shard) value='I/N' ;;
        --out) value='DIR' ;;
        --junit) value='FILE' ;;
        --sarif) value='FILE' ;;
        --gradescope) value='FILE' ;;
        --points) value='A,B,C' ;;
        --max-findings) value='N' ;;
        --accept) value='FILE' ;;
        --source) value='FILE' ;;
        -I) value='DIR' ;;
        -D | --define) value='NAME[=VALUE]' ;;
        --allocator-type) value='NAME' ;;
        --features) value='LIST' ;;
        --settings) value='FILE' ;;
        --set) value='KEY=VALUE' ;;
        --dialect) choices='classic cmu cmu2020 ustc ranges' ;;
        --alignment) value='BYTES' ;;
        --heap-limit) value='BYTES' ;;
        --heap-address) value='ADDRESS' ;;
        --pointer-bits) choices='32 64' ;;
        --prefix) value='TEXT' ;;
        --readable) value='PATH' ;;
        --hide) value='PATH' ;;
        --handout) value='DIR' ;;
        --traces) value='DIR' ;;
        *) value='TARGET' ;;
      esac
      ;;
    'fuzz')
      flags='-h --help --time --calls --seed --level -j --jobs --engines --shard --out --junit --sarif --gradescope --points --max-findings --accept --require-thorough --source -I -D --define --allocator-type --features --no-default-features --settings --set --dialect --alignment --heap-limit --heap-address --pointer-bits --prefix --no-checker --no-threads --drop-in --strict'
      case $previous in
        --time) value='TIME' ;;
        --calls) value='N' ;;
        --seed) value='N' ;;
        --level) choices='core exhaustion edge' ;;
        -j | --jobs) value='N' ;;
        --engines) choices='sweeps traces properties corpus exhaustive schedules libfuzzer' ;;
        --shard) value='I/N' ;;
        --out) value='DIR' ;;
        --junit) value='FILE' ;;
        --sarif) value='FILE' ;;
        --gradescope) value='FILE' ;;
        --points) value='A,B,C' ;;
        --max-findings) value='N' ;;
        --accept) value='FILE' ;;
        --source) value='FILE' ;;
        -I) value='DIR' ;;
        -D | --define) value='NAME[=VALUE]' ;;
        --allocator-type) value='NAME' ;;
        --features) value='LIST' ;;
        --settings) value='FILE' ;;
        --set) value='KEY=VALUE' ;;
        --dialect) choices='classic cmu cmu2020 ustc ranges' ;;
        --alignment) value='BYTES' ;;
        --heap-limit) value='BYTES' ;;
        --heap-address) value='ADDRESS' ;;
        --pointer-bits) choices='32 64' ;;
        --prefix) value='TEXT' ;;
        *) value='TARGET' ;;
      esac
      ;;
    'merge')
      flags='-h --help --out --allocator --source -I -D --define --allocator-type --features --no-default-features --settings --set --dialect --alignment --heap-limit --heap-address --pointer-bits --prefix --no-checker --no-threads --drop-in --strict'
      case $previous in
        --out) value='DIR' ;;
        --allocator) value='TARGET' ;;
        --source) value='FILE' ;;
        -I) value='DIR' ;;
        -D | --define) value='NAME[=VALUE]' ;;
        --allocator-type) value='NAME' ;;
        --features) value='LIST' ;;
        --settings) value='FILE' ;;
        --set) value='KEY=VALUE' ;;
        --dialect) choices='classic cmu cmu2020 ustc ranges' ;;
        --alignment) value='BYTES' ;;
        --heap-limit) value='BYTES' ;;
        --heap-address) value='ADDRESS' ;;
        --pointer-bits) choices='32 64' ;;
        --prefix) value='TEXT' ;;
        *) value='DIR' ;;
      esac
      ;;
    'selftest')
      flags='-h --help --time --calls --seed --seeds --quick --mechanical --json'
      case $previous in
        --time) value='TIME' ;;
        --calls) value='N' ;;
        --seed) value='N' ;;
        --seeds) value='N' ;;
        --mechanical) value='N' ;;
        *) value='MUTANT' ;;
      esac
      ;;
    'replay')
      flags='-h --help --allocator --json --lines --csv --explain --reference-kops --gradescope --points --source -I --define --allocator-type --features --no-default-features --settings --set --dialect --alignment --heap-limit --heap-address --pointer-bits --prefix --no-checker --no-threads --drop-in --strict --confine --readable --hide --class --no-class --handout --afresh -j --jobs --out -f -c -t -l -g -T -D -d -s --verbosity -v -V -a'
      case $previous in
        --allocator) value='TARGET' ;;
        --reference-kops) value='N' ;;
        --gradescope) value='FILE' ;;
        --points) value='N' ;;
        --source) value='FILE' ;;
        -I) value='DIR' ;;
        --define) value='NAME[=VALUE]' ;;
        --allocator-type) value='NAME' ;;
        --features) value='LIST' ;;
        --settings) value='FILE' ;;
        --set) value='KEY=VALUE' ;;
        --dialect) choices='classic cmu cmu2020 ustc ranges' ;;
        --alignment) value='BYTES' ;;
        --heap-limit) value='BYTES' ;;
        --heap-address) value='ADDRESS' ;;
        --pointer-bits) choices='32 64' ;;
        --prefix) value='TEXT' ;;
        --readable) value='PATH' ;;
        --hide) value='PATH' ;;
        --handout) value='DIR' ;;
        -j | --jobs) value='N' ;;
        --out) value='DIR' ;;
        -f) value='FILE' ;;
        -c) value='FILE' ;;
        -t) value='DIR' ;;
        -d) value='N' ;;
        -s) value='SECONDS' ;;
        --verbosity) value='N' ;;
        *) value='TRACE' ;;
      esac
      ;;
    'shrink')
      flags='-h --help --allocator -o --output --time --source -I -D --define --allocator-type --features --no-default-features --settings --set --dialect --alignment --heap-limit --heap-address --pointer-bits --prefix --no-checker --no-threads --drop-in --strict --confine --readable --hide'
      case $previous in
        --allocator) value='TARGET' ;;
        -o | --output) value='FILE' ;;
        --time) value='TIME' ;;
        --source) value='FILE' ;;
        -I) value='DIR' ;;
        -D | --define) value='NAME[=VALUE]' ;;
        --allocator-type) value='NAME' ;;
        --features) value='LIST' ;;
        --settings) value='FILE' ;;
        --set) value='KEY=VALUE' ;;
        --dialect) choices='classic cmu cmu2020 ustc ranges' ;;
        --alignment) value='BYTES' ;;
        --heap-limit) value='BYTES' ;;
        --heap-address) value='ADDRESS' ;;
        --pointer-bits) choices='32 64' ;;
        --prefix) value='TEXT' ;;
        --readable) value='PATH' ;;
        --hide) value='PATH' ;;
        *) value='TRACE' ;;
      esac
      ;;
    'view')
      flags='-h --help --allocator -o --output --source -I -D --define --allocator-type --features --no-default-features --settings --set --dialect --alignment --heap-limit --heap-address --pointer-bits --prefix --no-checker --no-threads --drop-in --strict --confine --readable --hide'
      case $previous in
        --allocator) value='TARGET' ;;
        -o | --output) value='FILE' ;;
        --source) value='FILE' ;;
        -I) value='DIR' ;;
        -D | --define) value='NAME[=VALUE]' ;;
        --allocator-type) value='NAME' ;;
        --features) value='LIST' ;;
        --settings) value='FILE' ;;
        --set) value='KEY=VALUE' ;;
        --dialect) choices='classic cmu cmu2020 ustc ranges' ;;
        --alignment) value='BYTES' ;;
        --heap-limit) value='BYTES' ;;
        --heap-address) value='ADDRESS' ;;
        --pointer-bits) choices='32 64' ;;
        --prefix) value='TEXT' ;;
        --readable) value='PATH' ;;
        --hide) value='PATH' ;;
        *) value='TRACE' ;;
      esac
      ;;
    'record')
      flags='-h --help -o --output --max-calls --no-children --classic'
      case $previous in
        -o | --output) value='FILE' ;;
        --max-calls) value='N' ;;
        *) value='PROGRAM' ;;
      esac
      ;;
    'generate')
      flags='-h --help --seed'
      case $previous in
        --seed) value='N' ;;
        *) choices='binary binary2 coalescing random random2 realloc realloc2 churn' ;;
      esac
      ;;
    'bench')
      flags='-h --help --allocator --peer --workloads --trace --rounds --seed --live-blocks --time-limit --each --json --chart --source -I -D --define --allocator-type --features --no-default-features --settings --set --dialect --alignment --heap-limit --heap-address --pointer-bits --prefix --no-checker --no-threads --drop-in --strict --confine --readable --hide'
      case $previous in
        --allocator) value='TARGET' ;;
        --peer) value='LIBRARY' ;;
        --workloads) choices='patterns programs resized threads servers loads tails scaling churn checking' ;;
        --trace) value='FILE' ;;
        --rounds) value='N' ;;
        --seed) value='N' ;;
        --live-blocks) value='N' ;;
        --time-limit) value='TIME' ;;
        --chart) value='FILE' ;;
        --source) value='FILE' ;;
        -I) value='DIR' ;;
        -D | --define) value='NAME[=VALUE]' ;;
        --allocator-type) value='NAME' ;;
        --features) value='LIST' ;;
        --settings) value='FILE' ;;
        --set) value='KEY=VALUE' ;;
        --dialect) choices='classic cmu cmu2020 ustc ranges' ;;
        --alignment) value='BYTES' ;;
        --heap-limit) value='BYTES' ;;
        --heap-address) value='ADDRESS' ;;
        --pointer-bits) choices='32 64' ;;
        --prefix) value='TEXT' ;;
        --readable) value='PATH' ;;
        --hide) value='PATH' ;;
        *) value='TARGET' ;;
      esac
      ;;
    'list')
      flags='-h --help'
      case $previous in
        *) value='' ;;
      esac
      ;;
    'reference')
      flags='-h --help'
      case $previous in
        *) choices='markdown man bash' ;;
      esac
      ;;
  esac
  COMPREPLY=()
  if [[ $word == -* ]]; then
    value="" choices=$flags
  elif [[ $previous == [\<\>]* ]]; then
    value=FILE choices=""
  fi
  if [[ $value == TARGET ]]; then
    choices=$("$program" list | sed -n '/^Targets:/,/^$/s/^  \([a-z-]*\) .*/\1/p')
  fi
  case $value in
    DIR) mapfile -t COMPREPLY < <(compgen -d -- "$word") ;;
    TARGET | FILE | PATH | TRACE | LIBRARY | PROGRAM) mapfile -t COMPREPLY < <(compgen -f -- "$word") ;;
  esac
  mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o filenames -F _heapwright heapwright
