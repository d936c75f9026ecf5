#!/usr/bin/env bash
# usage: make-secrets.sh FOLDER HOST USER...
# Makes an authority, a certificate for HOST that it has signed, a token for each user, and a
# password for PostgreSQL. Clients need authority.pem and their token.
set -euo pipefail
if (($# < 3)); then
  echo "usage: $0 FOLDER HOST USER..." >&2
  exit 2
fi
folder=$1 host=$2
shift 2

# The folder keeps others out. The files stay readable, since a container's user is not this one.
mkdir --mode 700 "$folder"
cd "$folder"

issue() {
  local name=$1
  shift
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
    -keyout "$name.key" -out "$name.pem" "$@" 2>openssl.log || { cat openssl.log >&2 && exit 1; }
  rm openssl.log
}

kind=DNS
if [[ $host =~ ^[0-9.]+$ || $host == *:* ]]; then kind=IP; fi
issue authority -days 3650 -subj '/CN=Thalweg authority'
issue server -days 825 -subj /CN=thalweg -CA authority.pem -CAkey authority.key \
  -addext basicConstraints=critical,CA:FALSE -addext "subjectAltName=$kind:$host"
for user in "$@"; do echo "$user $(openssl rand -hex 24)"; done >tokens
echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" >postgres.env
chmod 644 server.pem server.key tokens
