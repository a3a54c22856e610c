# It has its own panic handler, so it cannot be built if the core links std.
examples/onboard/run | tee target/onboard.txt
grep -q '^SUCCESS .* 10 pictures' target/onboard.txt
[[ -z $(nm --dynamic target/onboard/release/examples/onboard 2>/dev/null) ]]
