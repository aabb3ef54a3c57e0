#!/bin/sh
# ESLint, the JSDoc types and the layout of the dashboard. `lint_web.sh --format` mends the layout instead.
set -eu
cd "$(dirname "$0")/../web"

../scripts/node_modules.sh .
PATH=$PWD/node_modules/.bin:$PATH

if [ "${1-}" = --format ]; then
    exec prettier --log-level warn --write .
fi
prettier --log-level warn --check .
eslint --max-warnings 0 .
tsc
