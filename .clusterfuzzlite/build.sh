#!/usr/bin/env bash
# Builds the fuzz targets as OSS-Fuzz asks: with $CXX, $CXXFLAGS and $LIB_FUZZING_ENGINE, into $OUT.
set -euo pipefail
cd "$(dirname "$0")/.."

read -ra flags <<<"${CXXFLAGS:?} -std=c++20 -DFMT_HEADER_ONLY -I. -Iallocator/include"
read -ra engine <<<"${LIB_FUZZING_ENGINE:?}"
objects=$(mktemp -d)
trap 'rm -rf "$objects"' EXIT

declare -ar heap=(allocator/{block_heap,heap,page_map,resize,run_heap,runs}.cpp)
declare -ar check=(checker/rules/{heap_check,page_map_check,run_check}.cpp)
# From an archive, each target takes only what it needs.
declare -ar harness=(support/{architecture,files,machine,text}.cpp traces/*.cpp checker/{contract,model,threads}/*.cpp
  runtime/{guard,system,monitor,threads,environment,loading,executor,interposers}/*.cpp fuzz/sequences/*.cpp)
# AddressSanitizer cannot follow the stacks of the simulated threads.
declare -ar no_stack_checks=(-mllvm -asan-stack=0)
# Only the code under test feeds coverage, so the harness is built without.
declare -ar untested=("${no_stack_checks[@]}" -fPIC -fno-sanitize=fuzzer-no-link)
for source in "${harness[@]}"; do
  printf '%s\0' "$source" -o "$objects/${source//\//-}.o"
done | xargs -0 -n 3 -P "$(nproc)" "${CXX:?}" "${flags[@]}" "${untested[@]}" -c
ar rcs "$objects/harness.a" "$objects"/*.o

# Usage: build TARGET SOURCE...
build() {
  "$CXX" "${flags[@]}" "fuzz/targets/fuzz_$1.cpp" "${@:2}" "$objects/harness.a" "${engine[@]}" \
    -o "${OUT:?}/fuzz_$1"
  printf '[libfuzzer]\nmax_len = 8192\n' >"$OUT/fuzz_$1.options"
  zip -qj "$OUT/fuzz_$1_seed_corpus.zip" "corpus/$1"/*
}

build calls "${heap[@]}" "${check[@]}" allocator/mm.cpp checker/rules/{dump,mm_check}.cpp checker/rules/block_list.cpp
build mm_check "${heap[@]}" "${check[@]}"
build trace_reader support/text.cpp traces/trace_reader.cpp

# The preload library is a shared one: see fuzz/targets/preload_front.hpp.
mkdir "$objects/library"
for source in allocator/{block_heap,page_map,run_heap}.cpp allocator/preload/*.cpp; do
  printf '%s\0' "$source" -o "$objects/library/${source//\//-}.o"
done | xargs -0 -n 3 -P "$(nproc)" "$CXX" "${flags[@]}" "${no_stack_checks[@]}" -fPIC -fsized-deallocation \
  -fno-builtin-malloc -fno-builtin-calloc -fsanitize-coverage=trace-loads,trace-stores -c
# Unless its helpers are inlined, a callback gets their instrumented copies and calls itself.
"$CXX" "${flags[@]}" "${untested[@]}" -O1 -fsized-deallocation -Wno-deprecated-declarations -shared \
  "$objects"/library/*.o fuzz/targets/preload_front.cpp "${check[@]}" \
  checker/rules/{arena_check,process_check,process_checker}.cpp \
  -Wl,-z,now,-soname,libsanitized_preload.so,-T,fuzz/targets/preload_front.ld \
  -Wl,--version-script=fuzz/targets/preload_front.map -o "$OUT/libsanitized_preload.so"
# shellcheck disable=SC2016
build preload "${untested[@]}" fuzz/targets/preload_target.cpp "$OUT/libsanitized_preload.so" '-Wl,-rpath,$ORIGIN'
