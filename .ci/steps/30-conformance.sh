python3 "$SHARED/conformance/check" "$PLEXEC" official generated examples
