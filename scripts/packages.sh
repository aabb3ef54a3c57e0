#!/bin/sh
# Installs the Debian packages of the named groups that are missing: packages.sh build test
set -eu

list="$(dirname "$0")/packages.txt"
if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. $list names what is needed." >&2
    exit 0
fi

wanted=$(awk -v groups=" $* " 'index(groups, " " $1 " ") { $1 = ""; print }' "$list")
# shellcheck disable=SC2086 # one word for each package
present=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' $wanted 2>/dev/null | sed -n 's/^installed //p')
missing=
for package in $wanted; do
    echo "$present" | grep -qxF "$package" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=
[ "$(id -u)" -eq 0 ] || as_root=sudo
echo "Installing missing packages${as_root:+ through sudo}:$missing"
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
