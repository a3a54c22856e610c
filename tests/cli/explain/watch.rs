use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};

use crate::support::Folder;

/// A run that waits, with `go` in flight, until the test opens its gate.
struct Watched {
    child: Child,
    address: String,
    folder: Folder,
}

impl Watched {
    fn start(after: &str) -> Self {
        let plan = format!("Command go(); Root: {{ Integer n = 0; Go: go(); {after} }}");
        let robot = r#"echo '{"type":"ready"}'; read -r _; read -r _ <gate
            echo '{"type":"handle","id":1,"handle":"COMMAND_SUCCESS"}'; cat >/dev/null"#;
        let folder = Folder::with(&[("p.ple", &plan), ("robot.sh", robot)]);
        let made = std::process::Command::new("mkfifo")
            .arg(folder.path("gate"))
            .status();
        assert!(made.unwrap().success());
        let mut command = folder.command();
        command.args(["run", "p.ple", "--adapter", "sh robot.sh", "--watch"]);
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stderr.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        let address = line.split('/').nth(2).expect(&line).to_owned();
        Self {
            child,
            address,
            folder,
        }
    }

    fn send(&self, request: &str, host: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        // In one piece, since a refusal may come, and close the stream, before a second.
        let text = format!("{request} HTTP/1.1\r\nHost: {host}\r\n\r\n");
        stream.write_all(text.as_bytes()).unwrap();
        stream
    }

    fn ask(&self, request: &str, host: &str) -> String {
        let mut answer = String::new();
        self.send(request, host)
            .read_to_string(&mut answer)
            .unwrap();
        answer
    }

    fn finish(mut self) {
        self.folder.write("gate", "\n");
        assert_eq!(self.child.wait().unwrap().code(), Some(0));
    }
}

#[test]
fn the_page_is_served_on_loopback_and_is_read_only() {
    let run = Watched::start("");
    assert!(run.address.starts_with("127.0.0.1:"));
    while !run
        .ask("GET /", &run.address)
        .contains(r#"["command","go"]"#)
    {}
    assert!(
        run.ask("GET /news?from=0", "localhost:1")
            .contains(r#""ended":false"#)
    );
    for (request, host, status) in [
        ("POST /", "localhost", "405"),
        ("GET /p.ple", "localhost", "404"),
        ("GET /", "rebound.example", "403"),
        ("nonsense", "localhost", "400"),
    ] {
        assert!(
            run.ask(request, host)
                .starts_with(&format!("HTTP/1.1 {status}")),
            "{request}"
        );
    }
    run.finish();
}

#[test]
fn a_browser_that_reads_nothing_does_not_hold_the_run() {
    let run = Watched::start("Count: { Repeat n < 20000; n = n + 1; }");
    let _silent = TcpStream::connect(&run.address).unwrap();
    let _deaf: Vec<_> = (0..8).map(|_| run.send("GET /", "localhost")).collect();
    run.finish();
}

#[test]
fn an_address_that_cannot_be_used_is_refused_before_the_run() {
    let folder = Folder::with(&[("p.ple", "Root: {}")]);
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let ran = folder.plexec(&format!(
        "run p.ple --mock --watch {}",
        taken.local_addr().unwrap()
    ));
    ran.exits(2).says(&["cannot listen"]);
    folder
        .plexec("run --mock --watch p.ple")
        .exits(2)
        .says(&["a plan goes before --watch"]);
}
