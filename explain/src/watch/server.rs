//! As much HTTP as the page needs: two things to GET, and one request to a connection.

use std::io::{self, BufWriter, Read, Write};
use std::net::{IpAddr, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::Shared;
use super::history::News;
use crate::limits::MAX_WATCH_CONNECTIONS;
use crate::page;

/// Browsers send the cookies of every other program on localhost too.
const LONGEST_REQUEST: usize = 64 << 10;
/// A browser that takes or sends nothing for this long is dropped.
const SILENCE: Duration = Duration::from_secs(10);

enum Answer {
    Page,
    News(Option<u64>),
    Refusal(&'static str),
}

pub(super) fn serve(listener: &TcpListener, address: SocketAddr, shared: &Arc<Shared>) {
    let connections = Arc::new(());
    for stream in listener.incoming() {
        let Ok(stream) = stream else {
            // Most likely no descriptor is free, and to try again at once would only spin.
            thread::sleep(Duration::from_millis(100));
            continue;
        };
        if Arc::strong_count(&connections) <= MAX_WATCH_CONNECTIONS {
            let (shared, place) = (shared.clone(), connections.clone());
            // A connection that fails or gets no thread is closed, and the page asks again.
            let _ = thread::Builder::new().spawn(move || {
                let _ = respond(&stream, address, &shared);
                drop(place);
            });
        }
    }
}

fn respond(stream: &TcpStream, address: SocketAddr, shared: &Shared) -> io::Result<()> {
    stream.set_read_timeout(Some(SILENCE))?;
    stream.set_write_timeout(Some(SILENCE))?;
    let answer = read_request(stream, address)?;
    let out = &mut BufWriter::new(stream);
    match answer {
        Answer::Refusal(status) => {
            write_head(out, status, "text/plain")?;
            writeln!(out, "{status}")?;
            out.flush()
        }
        Answer::Page => {
            let news = shared.history.lock().since(None);
            write_head(out, "200 OK", "text/html")?;
            page::write_start(out, &shared.title, Some(news.next))?;
            news.batches
                .iter()
                .try_for_each(|it| page::write_batch(out, it))?;
            page::write_end(out)?;
            out.flush()
        }
        Answer::News(from) => {
            shared.visits.lock().latest = Some(Instant::now());
            let news = shared.history.lock().since(from);
            write_news(out, &news)?;
            if news.has_ended {
                shared.visits.lock().knows_end = true;
                shared.told_end.notify_all();
            }
            Ok(())
        }
    }
}

fn read_request(mut stream: &TcpStream, address: SocketAddr) -> io::Result<Answer> {
    let (mut bytes, mut length) = (vec![0; LONGEST_REQUEST], 0);
    loop {
        let count = stream.read(&mut bytes[length..])?;
        length += count;
        let mut headers = [httparse::EMPTY_HEADER; 100];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&bytes[..length]) {
            Ok(httparse::Status::Complete(_)) => return Ok(route(&request, address)),
            Ok(httparse::Status::Partial) if count > 0 => {}
            _ => return Ok(Answer::Refusal("400 Bad Request")),
        }
    }
}

fn route(request: &httparse::Request<'_, '_>, address: SocketAddr) -> Answer {
    let host = request
        .headers
        .iter()
        .find(|it| it.name.eq_ignore_ascii_case("host"));
    let is_foreign = host.is_some_and(|host| !is_local(&String::from_utf8_lossy(host.value)));
    let target = request.path.unwrap_or_default();
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    match path {
        _ if is_foreign && address.ip().is_loopback() => Answer::Refusal("403 Forbidden"),
        _ if request.method != Some("GET") => Answer::Refusal("405 Method Not Allowed"),
        "/" => Answer::Page,
        "/news" => Answer::News(query.strip_prefix("from=").and_then(|it| it.parse().ok())),
        _ => Answer::Refusal("404 Not Found"),
    }
}

/// A web site could point a name of its own at loopback, and so read the run from a visitor's
/// browser. It cannot do that with an address or with `localhost`.
fn is_local(host: &str) -> bool {
    let name = match host.strip_prefix('[') {
        Some(bracketed) => bracketed.split(']').next(),
        None => host.split(':').next(),
    };
    name.is_some_and(|name| {
        name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok()
    })
}

fn write_head(out: &mut dyn Write, status: &str, kind: &str) -> io::Result<()> {
    write!(
        out,
        "HTTP/1.1 {status}\r\nContent-Type: {kind}; charset=utf-8\r\nAllow: GET\r\n\
         Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n"
    )
}

fn write_news(out: &mut dyn Write, news: &News) -> io::Result<()> {
    write_head(out, "200 OK", "application/json")?;
    let (fresh, next, ended) = (news.is_fresh, news.next, news.has_ended);
    write!(
        out,
        r#"{{"fresh":{fresh},"next":{next},"ended":{ended},"batches":["#
    )?;
    for (position, batch) in news.batches.iter().enumerate() {
        write!(out, "{}{batch}", if position == 0 { "" } else { "," })?;
    }
    out.write_all(b"]}")?;
    out.flush()
}
