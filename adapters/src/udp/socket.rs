//! Sending datagrams, and a thread that waits for them.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Instant;

use crate::adapter::Port;

/// More than any datagram holds, so that none is cut short unnoticed.
const BUFFER_BYTES: usize = 1 << 16;

pub(super) struct Listener {
    socket: Arc<UdpSocket>,
    is_closed: Arc<AtomicBool>,
    /// Disconnects when the thread ends.
    ended: crossbeam_channel::Receiver<()>,
}

impl Listener {
    /// Calls `take` with each datagram that comes to `address`.
    pub fn open(
        address: SocketAddr,
        port: Port,
        take: impl FnMut(&[u8]) + Send + 'static,
    ) -> Result<Self, String> {
        Self::spawn(address, port, take).map_err(|error| {
            let (number, host) = (address.port(), address.ip());
            format!("cannot listen on UDP port {number} of {host}: {error}")
        })
    }

    fn spawn(
        address: SocketAddr,
        port: Port,
        mut take: impl FnMut(&[u8]) + Send + 'static,
    ) -> io::Result<Self> {
        let (alive, ended) = crossbeam_channel::bounded(0);
        let listener = Self {
            socket: Arc::new(UdpSocket::bind(address)?),
            is_closed: Arc::default(),
            ended,
        };
        let (socket, is_closed) = (listener.socket.clone(), listener.is_closed.clone());
        let listen = move || {
            let mut buffer = vec![0; BUFFER_BYTES];
            loop {
                match socket.recv(&mut buffer) {
                    _ if is_closed.load(Ordering::Acquire) => break,
                    Ok(length) => take(&buffer[..length]),
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    Err(error) => break port.failed(format_args!("{address}: {error}")),
                }
            }
            drop((socket, alive));
        };
        thread::Builder::new().name("udp".into()).spawn(listen)?;
        Ok(listener)
    }

    /// Frees the port, so that the same process can listen on it again.
    pub fn close(self, deadline: Instant) {
        self.is_closed.store(true, Ordering::Release);
        // Only a datagram wakes the thread.
        if let Ok(mut own) = self.socket.local_addr() {
            if own.ip().is_unspecified() {
                own.set_ip(loopback_like(own.ip()));
            }
            let _ = self.socket.send_to(&[], own);
        }
        let _ = self.ended.recv_deadline(deadline);
    }
}

fn loopback_like(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
    }
}

/// A host, by name or address, and a port.
pub(super) type Peer = (String, u16);

/// A socket for each peer, whose name is resolved once.
#[derive(Default)]
pub(super) struct Outlets(HashMap<Peer, (UdpSocket, SocketAddr)>);

impl Outlets {
    pub fn send(&mut self, peer: &Peer, bytes: &[u8]) -> Result<(), String> {
        let sent = self.try_send(peer, bytes);
        sent.map_err(|error| format!("cannot send to {}:{}: {error}", peer.0, peer.1))
    }

    fn try_send(&mut self, peer: &Peer, bytes: &[u8]) -> io::Result<()> {
        if !self.0.contains_key(peer) {
            self.0.insert(peer.clone(), outlet(peer)?);
        }
        let (socket, address) = &self.0[peer];
        socket.send_to(bytes, address).map(drop)
    }
}

fn outlet(peer: &Peer) -> io::Result<(UdpSocket, SocketAddr)> {
    // PLEXIL listens on IPv4 alone, and `localhost` may well be ::1 first.
    let address = peer.to_socket_addrs()?.min_by_key(SocketAddr::is_ipv6);
    let address = address.ok_or(ErrorKind::NotFound)?;
    let own = match address.ip() {
        ip if ip.is_loopback() => loopback_like(ip),
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    Ok((UdpSocket::bind((own, 0))?, address))
}
