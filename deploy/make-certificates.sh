#!/bin/sh
# Writes ca.pem, cert.pem and key.pem, for dask.yaml, into a new folder. Whoever holds the key can run
# anything on the workers. The authority's own key is not kept, so nobody can sign another certificate.
# It needs OpenSSL 3.
set -eu
umask 077
mkdir "${1:?Usage: make-certificates.sh FOLDER}"
cd "$1"
new_certificate() {
    openssl req -x509 -days 3650 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "$@"
}
new_certificate -subj /CN=tatra-authority -keyout ca.key -out ca.pem -addext keyUsage=critical,keyCertSign
new_certificate -subj /CN=tatra -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca.key \
    -addext basicConstraints=critical,CA:FALSE
rm ca.key
