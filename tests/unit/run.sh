#!/bin/sh
# Runs each unit test program on every vector target. A program skips a target that the processor lacks.
set -eu

for program in "$@"; do
    for target in portable avx2 avx512; do
        printf '%s on %s: ' "$(basename "$program")" "$target"
        if ! output=$(TAILWATER_SIMD=$target "$program" 2>&1); then
            echo "$output"
            exit 1
        fi
        echo "$output" | tail -n 1
    done
done
