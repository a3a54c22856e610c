cargo fmt --all --check
cargo clippy --workspace --all-targets --locked -- -D warnings

# Two packages stand outside the workspace. Clippy does not read the image that one includes.
ln -sf Cargo.toml.in fuzz/Cargo.toml
cp Cargo.lock fuzz
for package in fuzz examples/onboard; do
    cargo fmt --check --manifest-path $package/Cargo.toml
done
cargo clippy --manifest-path fuzz/Cargo.toml --no-default-features --target-dir target -- -D warnings
PLAN_IMAGE=/dev/null cargo clippy --manifest-path examples/onboard/Cargo.toml --example onboard \
    --locked --target-dir target -- -D warnings

ruff check .
ruff format --check .
# Tests need no annotations. Each folder is checked apart, since its scripts import one another.
git ls-files '*.py' '*.pyi' | grep -Ev '(^|/)(tests?/|test_|conftest)' | xargs -n1 dirname | sort -u |
    while read -r folder; do
        git ls-files ":(glob)$folder/*.py" ":(glob)$folder/*.pyi" | grep -Ev '(^|/)(test_|conftest)' |
            MYPYPATH=benches xargs mypy --strict --cache-dir target/mypy
    done
