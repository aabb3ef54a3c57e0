#!/usr/bin/env bash
# Starts the service with the examples, shows an answer from it, and serves until Ctrl-C.
set -euo pipefail

banner=$(mktemp)
log=$(dirname "$1")/tailwater.log
"$1" serve --examples >"$banner" 2>"$log" &
service=$!
trap 'kill "$service" 2>/dev/null || true; wait "$service" || true; rm -f "$banner"' EXIT
trap 'exit 0' INT TERM

until url=$(grep -o 'http[s]*://[^ ]*' "$banner"); do
    if ! kill -0 "$service" 2>/dev/null; then
        cat "$log" >&2
        exit 1
    fi
    sleep 0.1
done
cat "$banner"

printf '\nRiver floods in 2085: the 200-year loss (VaR 99.5%%) and the mean beyond it (ES), in million EUR\n\n'
curl -sS --fail-with-body --noproxy '*' "$url/v1/models/europe-flood/risk?year=2085&levels=0.995&sampling=auto&format=csv" | awk -F, '
    NR == 1 {
        for (i = 1; i <= NF; i++) at[$i] = i
        printf "  %-32s %8s %18s %8s\n", "region", "VaR", "95% interval", "ES"
        next
    }
    {
        interval = sprintf("%.0f to %.0f", $at["var_low"] / 1e6, $at["var_high"] / 1e6)
        printf "  %-32s %8.0f %18s %8.0f\n", $at["region"], $at["var"] / 1e6, interval, $at["es"] / 1e6
    }'

cat <<TEXT

Try next, on made-up rivers with a fitted vine:

  curl '$url/v1/models/demo-rivers/risk?region=total&year=2085&scenario=high&return_periods=200&sampling=auto'

Serving until Ctrl-C. The log is in $log.
TEXT
wait "$service"
