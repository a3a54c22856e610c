//! Keeping a connection to the broker, and passing on what comes through it.

use std::thread;
use std::time::Duration;

use exec_core::Token;
use rumqttc::{
    Client, ConnectReturnCode, Connection, ConnectionError, Event, MqttOptions, NetworkOptions,
    Outgoing, Packet, Publish, QoS, SubscribeFilter, SubscribeReasonCode,
};

use super::Shared;
use crate::adapter::Port;
use crate::wire::{Incoming, read_message};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const QUEUED_REQUESTS: usize = 256;

enum Trouble {
    /// It may pass.
    Passing(String),
    /// The broker will refuse this configuration every time.
    Refusal(String),
}

/// Connects again and again until the executive stops.
pub(super) fn keep(options: &MqttOptions, shared: &Shared, port: &Port) {
    let (host, number) = options.broker_address();
    let (mut pause, mut has_been_up, mut last_cause) = (FIRST_PAUSE, false, String::new());
    while !port.is_closed() {
        // A new client each time, so that nothing which the plans have given up is sent again.
        let (client, mut connection) = Client::new(options.clone(), QUEUED_REQUESTS);
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        connection.eventloop.set_network_options(network);
        let result = converse(&client, &mut connection, shared, port);
        let was_up = shared.client.lock().take().is_some();
        shared.disconnected.notify_all();
        drop(connection);
        has_been_up |= was_up;
        match result {
            Ok(()) => return,
            Err(Trouble::Refusal(cause)) if !has_been_up => {
                return port.failed(format_args!("{host}:{number}: {cause}"));
            }
            Err(Trouble::Passing(cause) | Trouble::Refusal(cause)) => {
                if was_up || (!has_been_up && cause != last_cause) {
                    port.lost(format_args!("no connection to {host}:{number}: {cause}"));
                }
                last_cause = cause;
            }
        }
        pause = if was_up {
            FIRST_PAUSE
        } else {
            LONGEST_PAUSE.min(2 * pause)
        };
        thread::sleep(pause);
    }
}

/// One connection, until it breaks or is closed from this end.
fn converse(
    client: &Client,
    connection: &mut Connection,
    shared: &Shared,
    port: &Port,
) -> Result<(), Trouble> {
    // Retained states come between the two acknowledgements, and so count as the initial state.
    let states = shared.topics.state_filters();
    let states = states.map(|filter| SubscribeFilter::new(filter.to_owned(), QoS::AtMostOnce));
    let queued = client
        .try_subscribe_many(states)
        .and_then(|()| client.try_subscribe(shared.topics.replies(), QoS::AtLeastOnce));
    queued.map_err(|error| Trouble::Refusal(error.to_string()))?;
    let mut acknowledged = 0;
    for event in connection.iter() {
        match event.map_err(classify)? {
            Event::Incoming(Packet::SubAck(ack)) => {
                if ack.return_codes.contains(&SubscribeReasonCode::Failure) {
                    return Err(Trouble::Refusal("the broker refused a subscription".into()));
                }
                acknowledged += 1;
                if acknowledged == 2 {
                    tracing::info!("adapter `{}`: connected", port.name());
                    *shared.client.lock() = Some(client.clone());
                    port.ready();
                }
            }
            Event::Incoming(Packet::Publish(message)) => deliver(&message, shared, port),
            Event::Outgoing(Outgoing::Disconnect) => break,
            _ => {}
        }
    }
    Ok(())
}

fn classify(error: ConnectionError) -> Trouble {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    match error {
        ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
            Trouble::Refusal("the broker refused the `username` and password".into())
        }
        ConnectionError::Tls(error) if error.to_string().contains("certificate") => {
            Trouble::Refusal(format!("TLS failed (see `ca_file`): {error}"))
        }
        ConnectionError::Io(error) => Trouble::Passing(error.to_string()),
        other => Trouble::Passing(other.to_string()),
    }
}

/// Anyone may publish to a broker, so a bad message is counted and the connection goes on.
fn deliver(message: &Publish, shared: &Shared, port: &Port) {
    if message.topic != shared.topics.replies() {
        return port.push_all(
            shared
                .topics
                .readings(&message.topic, &message.payload, port),
        );
    }
    match read_message(&message.payload, port) {
        Ok(Incoming::Reply(id, reply)) => {
            port.reply(Token(id.0.saturating_sub(shared.first_id)), reply)
        }
        Ok(Incoming::State(reading)) => port.push(reading),
        Ok(Incoming::Ready) => port.ready(),
        Err(why) => port.reject(&message.topic, format_args!("a reply is ignored, as {why}")),
    }
}
