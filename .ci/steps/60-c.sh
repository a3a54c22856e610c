# The header is current, and serves C++ too. The example and the tests are clean under valgrind.
bindings/c/header --verify
c++ -fsyntax-only -Wall -Wextra -Werror -x c++ -include bindings/c/plexec.h /dev/null

# With these targets it has the features of the tests' build, and so shares that.
cargo build --workspace --lib --examples --locked
out=target/c
mkdir -p $out
compile=(cc -std=c99 -Wall -Wextra -Wpedantic -Werror -Ibindings/c)
"${compile[@]}" bindings/c/examples/control_loop.c target/debug/libplexec.a -lm -o $out/control_loop
"${compile[@]}" bindings/c/tests/api.c -pthread -Ltarget/debug -lplexec -o $out/api
"${compile[@]}" -fsyntax-only bindings/c/benches/step.c

checked=(valgrind -q --error-exitcode=9 --leak-check=full --errors-for-leak-kinds=all)
plan=examples/safedrive/SafeDrive.ple
"${checked[@]}" $out/control_loop $plan | tee $out/free.txt
"${checked[@]}" $out/control_loop $plan 2.5 | tee $out/stuck.txt
[[ $(grep -c picture $out/free.txt) == 10 ]]
grep -qx 'SUCCESS at 2.5 m' $out/stuck.txt
LD_LIBRARY_PATH=target/debug "${checked[@]}" $out/api
