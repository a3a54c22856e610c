cargo fmt --all --check
cargo clippy --workspace --all-targets --locked -- -D warnings

ruff check .
ruff format --check .
# Tests need no annotations. Each folder is checked apart, since its scripts import one another.
git ls-files '*.py' '*.pyi' | grep -Ev '(^|/)(tests?/|test_|conftest)' | xargs -n1 dirname | sort -u |
    while read -r folder; do
        git ls-files ":(glob)$folder/*.py" ":(glob)$folder/*.pyi" | grep -Ev '(^|/)(test_|conftest)' |
            MYPYPATH=benches xargs mypy --strict --cache-dir target/mypy
    done
