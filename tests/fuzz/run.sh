#!/usr/bin/env bash
# Runs each fuzz target from its seeds: run.sh BUILD SECONDS. An input that fails is left in BUILD.
set -euo pipefail

build=$1
seconds=$2
# Every word of the contract, so that new fields are reached without new seeds.
grep -oh '"[A-Za-z_/][A-Za-z0-9_/]*"' schemas/*.json | sort -u >"$build/words"

for source in tests/fuzz/fuzz_*.c; do
    name=$(basename "$source" .c)
    corpus=$build/corpus/$name
    mkdir -p "$corpus"
    if ! "$build/tests/fuzz/$name" -seed=1 -max_total_time="$seconds" -max_len=8192 -timeout=60 -close_fd_mask=2 \
        -dict="$build/words" -artifact_prefix="$build/$name-" "$corpus" "tests/fuzz/seeds/${name#fuzz_}" \
        2>"$build/$name.log"; then
        tail -n 60 "$build/$name.log"
        exit 1
    fi
    echo "$name: $(tail -n 1 "$build/$name.log")"
done
