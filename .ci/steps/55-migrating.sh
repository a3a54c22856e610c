# The command of docs/standard-adapters.md, and its sample configuration.
"$PLEXEC" run examples/messages/Driver.ple examples/messages/Wheels.ple
"$PLEXEC" check examples/messages/*.ple --config config/standard.toml
