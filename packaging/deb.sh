#!/bin/sh
# Makes a Debian package of what `make deb` has installed in BUILD/deb/root: deb.sh BUILD
set -eu
umask 022

here=$(cd "$(dirname "$0")" && pwd)
cd "$1/deb"
version=$(root/usr/bin/tailwater --version | cut -d' ' -f2)
architecture=$(dpkg --print-architecture)

strip root/usr/bin/tailwater
install -D -m 644 "$here/tailwater.service" root/lib/systemd/system/tailwater.service
install -D -m 644 "$here/default" root/etc/default/tailwater
install -D -t root/DEBIAN "$here/postinst" "$here/prerm" "$here/postrm"
echo /etc/default/tailwater >root/DEBIAN/conffiles

# dpkg-shlibdeps insists on this file, although it needs nothing from it.
mkdir debian
: >debian/control
libraries=$(dpkg-shlibdeps -O root/usr/bin/tailwater)

cat >root/DEBIAN/control <<CONTROL
Package: tailwater
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-Tailwater} <${DEBEMAIL:-root@localhost}>
Installed-Size: $(du -sk root | cut -f1)
Depends: ca-certificates, passwd, ${libraries#shlibs:Depends=}
Section: science
Priority: optional
Description: catastrophe risk over HTTP
 Fits copulas to data, simulates millions of years, and serves Value at Risk
 and Expected Shortfall by region, year and scenario.
CONTROL
dpkg-deb --root-owner-group --build root "../tailwater_${version}_$architecture.deb"
