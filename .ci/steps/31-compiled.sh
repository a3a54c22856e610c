python3 .ci/compiled_examples.py "$PLEXEC" "$SHARED/conformance/examples"
