#!/usr/bin/env bash
# usage: gather.sh ROOT PROGRAM...
# Makes a root file system of the programs and the libraries that they load. Each library's Debian
# package leaves its licence, and its version for vulnerability scanners.
set -euo pipefail
root=$1
shift

mkdir -p "$root"/{etc,usr/bin,usr/share/doc/thalweg,var/lib/dpkg/status.d}
install --strip --target-directory "$root/usr/bin" "$@"
cp LICENSE "$root/usr/share/doc/thalweg/copyright"
cp --parents --dereference /etc/os-release /etc/ssl/certs/ca-certificates.crt "$root"
echo 'thalweg:x:65532:65532::/var/lib/thalweg:/nonexistent' >"$root/etc/passwd"
echo 'thalweg:x:65532:' >"$root/etc/group"
echo 'hosts: files dns' >"$root/etc/nsswitch.conf"
# glibc loads one of these for each encoding of a text file, so ldd does not list them.
cp --parents --recursive "/usr/lib/$(c++ -print-multiarch)/gconv" "$root"

ldd "$@" | grep -oP '/\S+(?= \(0x)' | sort -u | while read -r library; do
  cp --parents --dereference "$library" "$root"
  package=$(dpkg-query --search "*/$(basename "$(realpath "$library")")" | sed -n '1s/:.*//p')
  dpkg-query --status "$package" >"$root/var/lib/dpkg/status.d/$package"
  install -D --mode 644 {,"$root"}"/usr/share/doc/$package/copyright"
done
