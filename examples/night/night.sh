#!/bin/sh
# One night on loopback, from three operators' charging logs to an OCPP profile for each car.
#     sh examples/night/night.sh DIR [PORT PORT]
# DIR must be new. Each operator has a folder in it, which stands for a host of its own.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
mkdir "${1:?Give a new folder to work in.}"
cd "$1"
operators="buses flats vans"
day=2025-10-25 zone=Europe/Berlin # the clocks go back in this night

echo "== Once: each operator makes a key, and one of them drafts the market"
for name in $operators; do
    hushnash keygen "$name" --out "$name" > /dev/null
done
hushnash draft "$here/game.toml" --out market.toml \
    --operator buses/buses.crt \
    --operator "flats/flats.crt@127.0.0.1:${2:-21000}" \
    --operator "vans/vans.crt@127.0.0.1:${3:-21001}"

night() {
    hushnash import sessions "$here/$1.csv" --day $day --timezone $zone --player car --out "$1/cars"
    hushnash play market.toml --as "$1" --key "$1/$1.key" --private "$1/cars/players.csv" \
        --out "$1/result"
    hushnash export ocpp market.toml "$1/result/actions.csv" --private "$1/cars/players.csv" \
        --start ${day}T00:00 --timezone $zone --min-power 1.38 --out "$1/profiles"
}

echo "== Each night: every operator reads its log, plays, and writes its cars' profiles"
running=
for name in $operators; do
    night "$name" > "$name/log" 2>&1 &
    running="$running $!"
done
failed=0
for job in $running; do
    wait "$job" || failed=1
done
for name in $operators; do
    tail -n 2 "$name/log"
done
exit $failed
