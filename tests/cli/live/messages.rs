//! Messages, commands and lookups between plans.

use std::net::UdpSocket;

use super::udp::{free_port, receive};
use super::{Bench, Json};

const SERVER: &str = r#"Command UpdateLookup(...); Command SendReturnValue(...);
Server: {
  Integer position = 1;
  UpdateLookup("Position", position);
  pprint("serving");
  OnCommand "Move" (Integer steps, String gait) {
    position = position + steps;
    UpdateLookup("Position", position);
    pprint(gait);
    SendReturnValue(10 * position);
  }
  OnMessage "quit" { pprint("quitting"); }
}"#;

const CLIENT: &str = r#"Command SendMessage(String); Integer Command Move(...);
Integer Lookup Position;
Client: {
  Integer result;
  { Start Lookup(Position) == 1; SynchronousCommand result = Move(2, "trot") Checked; }
  pprint(result, Lookup(Position));
  SendMessage("quit");
}"#;

#[test]
fn plans_in_one_process_talk_with_no_configuration() {
    let bench = Bench::new(SERVER, "");
    bench.write("client.ple", format!("Command pprint(...);\n{CLIENT}"));
    bench.write("empty.toml", "");
    bench
        .plexec("check client.ple plan.ple --config empty.toml")
        .exits(0);
    bench
        .plexec("run client.ple plan.ple")
        .has(0, &["serving", "trot", "30 3", "quitting"]);
}

/// The client starts second, and so learns the server's first state only by asking for it.
pub fn converse_through(server_medium: &str, client_medium: &str) {
    let by_name = CLIENT
        .replace("= Move(", r#"= ("rover:Move")("#)
        .replace(
            "result, Lookup(Position)",
            r#"result, Lookup(("rover:Position"))"#,
        )
        .replace("{ Start", r#"("other:Move")(5, "gallop"); { Start"#);
    for plan in [CLIENT, &by_name] {
        let (server, client) = (Bench::new(SERVER, ""), Bench::new(plan, ""));
        let mut serving = server.start_with(&format!(
            "type = 'messages'\nname = 'rover'\n{server_medium}"
        ));
        serving.expect("serving");
        let asking = client.start_with(&format!(
            "type = 'messages'\ndefault = true\n{client_medium}"
        ));
        asking.end().has(0, &["30 3"]);
        serving.end().has(0, &["trot", "quitting"]);
    }
}

fn udp(own: u16, peer: u16) -> String {
    format!("udp = {{ port = {own}, peers = ['localhost:{peer}'] }}")
}

#[test]
fn two_executives_talk_over_udp() {
    let (server, client) = (free_port(), free_port());
    converse_through(&udp(server, client), &udp(client, server));
}

#[test]
fn any_program_can_take_part_through_version_1_of_the_json() {
    let (bench, own) = (Bench::new(SERVER, ""), free_port());
    let peer = UdpSocket::bind("127.0.0.1:0").unwrap();
    let medium = udp(own, peer.local_addr().unwrap().port());
    let mut running = bench.start_with(&format!("type = 'messages'\n{medium}"));
    running.expect("serving");
    for letter in [
        "not JSON",
        r#"{"version":2,"type":"message","name":"quit"}"#,
        r#"{"version":1,"run":7,"type":"command","id":4,"name":"Move","args":[3,"walk"]}"#,
        r#"{"type":"message","name":"quit"}"#,
    ] {
        peer.send_to(letter.as_bytes(), ("127.0.0.1", own)).unwrap();
    }
    running
        .end()
        .has(0, &["walk", "quitting"])
        .says(&["not JSON", "\"version\""]);
    assert_eq!(bench.count("rejected"), 2);
    let mut letters =
        std::iter::repeat_with(|| serde_json::from_slice::<Json>(&receive(&peer)).unwrap());
    let mut answer = letters.find(|letter| letter["type"] == "return").unwrap();
    answer.as_object_mut().unwrap().remove("run").unwrap();
    let expected =
        serde_json::json!({"version": 1, "type": "return", "to": 7, "id": 4, "value": 40});
    assert_eq!(answer, expected);
}

#[test]
fn messages_wait_in_order_and_an_aborted_receiver_takes_none() {
    let plan = r#"Command SendMessage(String); Command Note(Integer);
    Root: {
      Boolean given_up = false;
      Concurrence {
        { Exit given_up; OnMessage "ping" { pprint("too early"); } }
        { pprint("waiting"); given_up = true; }
      }
      SendMessage("ping"); Note(1); Note(2);
      OnCommand "Note" (Integer n) { pprint(n); }
      OnCommand "Note" (Integer n) { pprint(n); }
      OnMessage "ping" { pprint("pinged"); }
    }"#;
    Bench::new(plan, "")
        .plexec("run plan.ple")
        .has(0, &["waiting", "1", "2", "pinged"]);
}

#[test]
fn a_plan_that_waits_for_a_message_that_cannot_come_has_stalled() {
    let bench = Bench::new(r#"Root: OnMessage "never" { pprint(1); }"#, "");
    bench.plexec("run plan.ple").has(3, &[]);
}

#[test]
fn a_command_that_is_misused_fails_and_says_why() {
    let plan = r#"Command SendMessage(...); Integer Command GetParameter(...); Command Note;
    Root: UncheckedSequence {
      A: SendMessage(3); B: GetParameter("Note:99", 0);
      pprint(A.command_handle, B.command_handle);
      Note(); OnCommand "Note" (Integer n) { pprint(n); }
    }"#;
    let ran = Bench::new(plan, "").plexec("run plan.ple");
    ran.prints("COMMAND_FAILED COMMAND_FAILED \n").says(&[
        "takes one String",
        "`Note:99` is not the handle",
        "came with 0 arguments",
    ]);
}

#[test]
fn mail_that_nobody_takes_is_bounded() {
    let plan = r#"Command SendMessage(String);
    Root: {
      String text = "x";
      for (Integer i = 0; i < 23; i + 1) text = text + text;
      for (Integer i = 0; i < 10; i + 1) SendMessage(text);
    }"#;
    let bench = Bench::new(plan, "");
    let ran = bench.plexec("run plan.ple --stats stats.json");
    ran.exits(0).says(&["the oldest is dropped"]);
    assert_eq!(bench.count("rejected"), 3);
}
