# Later steps use this build, as $PLEXEC.
cargo build --release --locked
