# The tests that need an MQTT broker. Each starts its own, on loopback.
PATH="$PATH:/usr/sbin" cargo test --workspace --locked --test cli -- --ignored live::mqtt

# The README's first command, from another folder, and the commands of docs/adapters.md.
(cd / && "$PLEXEC" demo)
plan=examples/safedrive/SafeDrive.ple
"$PLEXEC" run $plan --adapter 'python3 examples/process/robot.py'
"$PLEXEC" run $plan --config config/rover.toml
"$PLEXEC" run $plan --config config/process.toml
"$PLEXEC" check $plan --config config/mqtt.toml

# The MuJoCo rover meets its rocks, draws its route, and gives the same trace twice.
rm -f target/mujoco/route.png
examples/mujoco/run --trace target/mujoco/first.jsonl
examples/mujoco/run --trace target/mujoco/second.jsonl
cmp target/mujoco/first.jsonl target/mujoco/second.jsonl
grep -q '"event":"abort"' target/mujoco/first.jsonl
test -s target/mujoco/route.png
