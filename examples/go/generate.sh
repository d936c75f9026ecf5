#!/bin/sh
# Writes the protocol's Go package into thalwegv1/.
#
#   ./generate.sh [FOLDER]     (the folder that has thalweg/v1/*.proto; /usr/include with the .deb)
set -eu
folder=${1:-../../proto}

# The files name no Go package, so both plugins must be told one for each.
options=
for file in "$folder"/thalweg/v1/*.proto; do
  mapping="Mthalweg/v1/${file##*/}=example.com/depot/thalwegv1;thalwegv1"
  options="$options --go_opt=$mapping --go-grpc_opt=$mapping"
done
protoc -I "$folder" $options \
  --go_out=. --go_opt=module=example.com/depot \
  --go-grpc_out=. --go-grpc_opt=module=example.com/depot \
  "$folder"/thalweg/v1/*.proto
