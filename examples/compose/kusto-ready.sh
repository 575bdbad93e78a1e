# Succeeds once the emulator has the database `weir`. The image has no hook for start-up, so this also creates it.
set -eu
body='{"db":"NetDefaultDB","csl":".create database weir volatile ifnotexists"}'

exec 3<>"/dev/tcp/127.0.0.1/${1:-8080}"
printf 'POST /v1/rest/mgmt HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n' >&3
printf 'Content-Type: application/json\r\nContent-Length: %d\r\n\r\n%s' "${#body}" "$body" >&3
read -r _ status _ <&3
[ "$status" = 200 ]
