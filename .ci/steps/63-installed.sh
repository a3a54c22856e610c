# Each way to install gives a binary that runs the demo from any folder.
out=$PWD/target/installed
rm -rf "$out"
cargo install -q --locked --path . --root "$out/path"
# Cargo would take any earlier build of our crates for that of its checkout. A setting of the core
# that differs for each commit has them all built anew, and still shares their dependencies.
apart="profile.dev.package.exec-core.codegen-units=$(git rev-list --count HEAD)"
cargo install -q --locked --git "file://$PWD" --debug --target-dir target --config "$apart" \
    --root "$out/git"
for way in path git; do
    (cd / && "$out/$way/bin/plexec" demo)
done
"$out/path/bin/plexec" completions bash | bash -n

# Cargo keeps what it has unpacked by the target folder's path and the crate's version, so each
# commit reaches that folder by a path of its own.
own_path=$out/$(git rev-parse --short HEAD)
ln -s .. "$own_path"
# A packaged crate lacks the workspace's profile, and would build every dependency again.
CARGO_PROFILE_DEV_DEBUG=false cargo package -q --workspace --locked --target-dir "$own_path"
rm "$own_path"
