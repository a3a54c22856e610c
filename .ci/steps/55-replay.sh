python3 .ci/replay_conformance.py "$PLEXEC" "$SHARED"/conformance/{official,generated,examples}
python3 .ci/mcap_logs.py "$PLEXEC"

# The example's monitor finds the hop in a real PX4 log.
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
printf '[telemetry.lookups]\naltitude = "dist_bottom"\nbattery = "voltage_v"\n' >"$scratch/px4.toml"
logs=()
for log in "$SHARED"/telemetry/px4_hop/*.csv; do logs+=(--telemetry "$log"); done
"$PLEXEC" run examples/telemetry/monitor.ple "${logs[@]}" --time-unit us --config "$scratch/px4.toml" >"$scratch/hop"
grep 'take-off at 22.673775 s' "$scratch/hop"
grep 'landing at 23.822439 s' "$scratch/hop"

# The commands of docs/replay.md.
plan=examples/safedrive/SafeDrive.ple
"$PLEXEC" run $plan --config config/rover.toml --record "$scratch/drive.rec"
"$PLEXEC" replay "$scratch/drive.rec" --trace "$scratch/drive.jsonl"
"$PLEXEC" replay "$scratch/drive.rec" --plan $plan
"$PLEXEC" replay "$scratch/drive.rec" --export "$scratch/drive.psx"
"$PLEXEC" run $plan --script "$scratch/drive.psx"
"$PLEXEC" run --resume "$scratch/drive.rec" --config config/rover.toml
