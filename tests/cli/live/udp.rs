//! The UDP adapter, against sockets of the tests' own on loopback.

use std::net::UdpSocket;
use std::time::Duration;

use super::{Bench, Running};

/// Every type and size of parameter.
const PARAMETERS: &str = r#"
  <Parameter type="string" bytes="4" desc="a label"/>
  <Parameter type="bool" bytes="1"/> <Parameter type="bool" bytes="2"/>
  <Parameter type="bool" bytes="4"/>
  <Parameter type="int" bytes="2"/> <Parameter type="int" bytes="4"/>
  <Parameter type="float" bytes="4"/>
  <Parameter type="int-array" bytes="2" elements="2"/>
  <Parameter type="float-array" bytes="4" elements="2"/>
  <Parameter type="bool-array" bytes="1" elements="2"/>
  <Parameter type="string-array" bytes="2" elements="2"/>"#;

const ARGUMENTS: &str = r#""ab", true, true, false, -2, 66051, -1.5, #(258 -32768), #(0.25 2.0),
    #(false true), #("x" "yz")"#;

/// What PLEXIL 4.6's universalExec sends for those arguments.
const BYTES: &[u8] = b"ab\0\0\x01\0\x01\0\0\0\0\xff\xfe\0\x01\x02\x03\xbf\xc0\0\0\
    \x01\x02\x80\0\x3e\x80\0\0\x40\0\0\0\0\x01x\0yz";

const RECEIVER: &str = r#"Root: {
  pprint("listening");
  OnCommand "Sample" (String a, Boolean b, Boolean c, Boolean d, Integer e, Integer f, Real g,
      Integer h[2], Real i[2], Boolean j[2], String k[2])
    { pprint(a, b, c, d, e, f, g, h, i, j, k); }
}"#;

const RECEIVED: &str = "ab 1 1 0 -2 66051 -1.5 #(258 -32768) #(0.25 2) #(0 1) #(x yz)";

pub fn free_port() -> u16 {
    bound().1
}

fn bound() -> (UdpSocket, u16) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = socket.local_addr().unwrap().port();
    (socket, port)
}

pub fn receive(socket: &UdpSocket) -> Vec<u8> {
    let mut buffer = [0; 1024];
    socket
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    let length = socket.recv(&mut buffer).unwrap();
    buffer[..length].to_vec()
}

fn start(bench: &Bench, port: u16) -> Running {
    bench.write(
        "udp.xml",
        format!(
            r#"<Interfaces><Adapter AdapterType="UdpAdapter" default_peer_port="{port}">
            <Message name="Sample" local_port="{port}">{PARAMETERS}</Message>
            </Adapter></Interfaces>"#
        ),
    );
    bench.start_plan(&["-c", "udp.xml"])
}

#[test]
fn a_command_goes_out_byte_for_byte() {
    let plan =
        format!("Command Sample(...); Root: SynchronousCommand Sample({ARGUMENTS}) Checked;");
    let (peer, port) = bound();
    start(&Bench::new(&plan, ""), port).end().exits(0);
    assert_eq!(receive(&peer), BYTES);
}

#[test]
fn a_datagram_comes_in_as_a_command_and_bad_ones_are_counted() {
    let (bench, (peer, _), port) = (Bench::new(RECEIVER, ""), bound(), free_port());
    let mut running = start(&bench, port);
    running.expect("listening");
    for datagram in [b"", &BYTES[1..], &[BYTES, b"!"].concat(), BYTES] {
        peer.send_to(datagram, ("127.0.0.1", port)).unwrap();
    }
    running
        .end()
        .has(0, &[RECEIVED])
        .says(&["too short: `Sample` has 39", "40 bytes", "too long"]);
    assert_eq!(bench.count("rejected"), 3);
}

#[test]
fn a_port_in_use_is_named_before_the_plan_starts() {
    let (_holder, port) = bound();
    start(&Bench::new(RECEIVER, ""), port)
        .end()
        .has(2, &[])
        .says(&[&format!("cannot listen on UDP port {port}")]);
}

#[test]
fn a_value_that_does_not_fit_fails_its_command() {
    for (old, new, cause) in [
        (
            "\"ab\"",
            "\"abcde\"",
            "argument 1 must be a String that fits in 4 bytes",
        ),
        (
            "-2,",
            "32768,",
            "argument 5 must be an Integer that fits in 2 bytes",
        ),
        ("-1.5", "1e39", "argument 7 must be a Real"),
        ("66051", "Lookup(Level)", "argument 6 is unknown"),
        (
            "#(false true)",
            "#(true)",
            "argument 10 must be an array of 2",
        ),
        (
            "true, true,",
            "true,",
            "has 11 parameters, but the plan gave 10",
        ),
    ] {
        let arguments = ARGUMENTS
            .replace(old, new)
            .replace("Lookup(Level)", "unset");
        let plan = format!(
            "Command Sample(...);
            Root: {{ Integer unset; Send: Sample({arguments}); pprint(Send.command_handle); }}"
        );
        let (_peer, port) = bound();
        start(&Bench::new(&plan, ""), port)
            .end()
            .has(0, &["COMMAND_FAILED"])
            .says(&[cause]);
    }
}

#[test]
fn messages_that_share_a_port_are_told_apart_by_their_lengths() {
    let plan = r#"Root: {
      pprint("listening");
      OnCommand "Long" (Integer n) { pprint("long", n); }
      OnCommand "Short" (Integer n) { pprint("short", n); }
    }"#;
    let (bench, (peer, _), port) = (Bench::new(plan, ""), bound(), free_port());
    let mut running = bench.start_with(&format!(
        "type = 'udp'\ndefault_local_port = {port}
        messages.Short.parameters = [{{ type = 'int', bytes = 2 }}]
        messages.Long.parameters = [{{ type = 'int', bytes = 4 }}]"
    ));
    running.expect("listening");
    for datagram in [&[0, 0, 1][..], &[0, 2], &[0, 0, 0, 3]] {
        peer.send_to(datagram, ("127.0.0.1", port)).unwrap();
    }
    running
        .end()
        .has(0, &["long 3", "short 2"])
        .says(&["3 bytes", "unexpected"]);
}

#[test]
fn a_layout_that_cannot_be_is_refused_with_its_line() {
    for (parameter, cause) in [
        (r#"type="int" bytes="3""#, "must be 2 or 4"),
        (r#"type="double" bytes="8""#, "unknown type `double`"),
        (r#"type="int-array" bytes="2""#, "no `elements`"),
        (r#"type="int""#, "no `bytes`"),
        (
            r#"type="string-array" bytes="60000" elements="60000""#,
            "a datagram holds 65507",
        ),
    ] {
        let bench = Bench::new(RECEIVER, "");
        let adapter = format!(
            "<Adapter AdapterType='UdpAdapter'>\n<Message name='M'><Parameter {parameter}/></Message>"
        );
        bench.write(
            "udp.xml",
            format!("<Interfaces>{adapter}</Adapter></Interfaces>"),
        );
        bench
            .plexec("check plan.ple --config udp.xml")
            .exits(2)
            .says(&["udp.xml:2", cause]);
    }
}
