#!/bin/sh
# ESLint, the JSDoc types and the layout of the dashboard. `lint_web.sh --format` mends the layout instead.
set -eu
cd "$(dirname "$0")/../web"

# Some builds of Node.js bring their own npm, and conflict with Debian's.
command -v npm >/dev/null || ../scripts/packages.sh npm
if ! cmp -s package-lock.json node_modules/.installed; then
    npm ci --ignore-scripts --no-audit --no-fund
    cp package-lock.json node_modules/.installed
fi
PATH=$PWD/node_modules/.bin:$PATH

if [ "${1-}" = --format ]; then
    exec prettier --log-level warn --write .
fi
prettier --log-level warn --check .
eslint --max-warnings 0 .
tsc
