//! The string operations.

use super::Bench;

const CASES: [(&str, &str); 21] = [
    (r#"ToString("a", 1, 2.5, true)"#, "a12.51"),
    (r#"StringToInteger("-12")"#, "-12"),
    (r#"StringToInteger("1.5")"#, "UNKNOWN"),
    (r#"StringToInteger("2147483648")"#, "UNKNOWN"),
    (r#"StringToReal("1e3")"#, "1000"),
    (r#"StringToReal("1.1.1")"#, "UNKNOWN"),
    (r#"StringToBoolean("TrUe")"#, "1"),
    (r#"StringToBoolean("10")"#, "UNKNOWN"),
    (r#"substr("lander", 3)"#, "der"),
    (r#"substr("lander", 1, 3)"#, "and"),
    (r#"substr("lander", 7)"#, "UNKNOWN"),
    (r#"substr("é", 1)"#, "\u{fffd}"),
    (r#"strlwr("ARM")"#, "arm"),
    (r#"strupr("arm")"#, "ARM"),
    (r#"strindex("arm", 1)"#, "r"),
    (r#"strindex("arm", 1, "to")"#, "atom"),
    (r#"strindex("arm", -1)"#, "UNKNOWN"),
    (r#"find_first_of("1_2_3", "_-", 2)"#, "3"),
    (r#"find_first_of("arm", "z")"#, "-1"),
    (r#"find_last_of("1_2_3", "_")"#, "3"),
    (r#"find_last_of("1_2_3", "_", 2)"#, "1"),
];

#[test]
fn each_operation_serves_as_a_lookup() {
    let prints = CASES.map(|(call, _)| format!("pprint(Lookup({call}));"));
    Bench::new(&format!("Root: {{ {} }}", prints.join("\n")), "")
        .start_with("type = 'strings'")
        .end()
        .has(0, &CASES.map(|(_, result)| result));
}

#[test]
fn as_a_command_it_gives_its_result_or_fails() {
    let plan = r#"String Command substr(...);
    Root: {
      String part;
      part = substr("lander", 1, 3);
      Bad: part = substr("lander", "x");
      pprint(part, Bad.command_handle);
    }"#;
    Bench::new(plan, "")
        .start_with("type = 'strings'")
        .end()
        .has(0, &["and COMMAND_FAILED"])
        .says(&["`substr` has no result"]);
}
