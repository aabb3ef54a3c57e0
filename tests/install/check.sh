#!/usr/bin/env bash
# Installs outside the checkout, by `make install` and from the package, and runs the manual's examples on both.
set -euo pipefail
cd "$(dirname "$0")/../.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
rm -f build/tailwater_*.deb
make -s install DESTDIR="$work/made" PREFIX=/opt/tailwater
make -s deb
dpkg-deb --extract build/tailwater_*.deb "$work/package"
depends=$(dpkg-deb --field build/tailwater_*.deb Depends)
for package in libgsl libnats libgnutls ca-certificates; do
    grep -q "$package" <<<"$depends"
done
grep -qx 'ExecStart=/usr/bin/tailwater serve' "$work/package/lib/systemd/system/tailwater.service"

walk=$PWD/tests/smoke/walk.sh
for prefix in "$work/made/opt/tailwater" "$work/package/usr"; do
    cmp examples/demo-rivers/model.json "$prefix/share/doc/tailwater/examples/demo-rivers/model.json"
    (cd "$work" && "$walk" "$prefix/bin/tailwater")
done

make -s uninstall DESTDIR="$work/made" PREFIX=/opt/tailwater
[ -z "$(find "$work/made" -type f)" ]
echo "install: both ways ran the examples"
