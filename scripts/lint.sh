#!/usr/bin/env bash
# Every linter, on all the code: lint.sh "COMPILER FLAGS" C_FILE...
set -euo pipefail

flags=$1
shift
/usr/bin/python3 scripts/check_includes.py
clang-format --dry-run -Werror "$@"
# Kernels are checked as the portable target, and the intrinsics through one file for each of the others.
# shellcheck disable=SC2086 # the flags are separate words
{
    printf '%s\n' "$@" | grep '\.c$' | xargs -P "$(nproc)" -I FILE clang-tidy --quiet FILE -- $flags
    if [ "$(uname -m)" = x86_64 ]; then
        clang-tidy --quiet core/numeric/arrays.simd.c -- $flags -DTW_TARGET_avx2 -mavx2 -mfma
        clang-tidy --quiet core/numeric/arrays.simd.c -- $flags -DTW_TARGET_avx512 -mavx512f -mavx512dq
    fi
} 2>&1 | { grep -v 'warnings\? generated' || true; }

find .ci packaging scripts tests -type f \( -name '*.sh' -o -name run -o -name 'p*inst' -o -name 'p*rm' \) \
    -not -path '*/seeds/*' -not -path '*/node_modules/*' -exec shellcheck {} +
/usr/bin/python3 -m black -q --check --diff .
/usr/bin/python3 -m flake8
# One at a time: several examples have a generate.py.
find scripts examples -name '*.py' -print0 |
    xargs -0 -n 1 /usr/bin/python3 -m mypy --strict --ignore-missing-imports --cache-dir build/mypy
scripts/lint_web.sh
echo "lint: clean"
