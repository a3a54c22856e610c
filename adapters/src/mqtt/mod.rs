//! The MQTT adapter: topics to lookups, and the process adapter's messages through a broker.

mod connection;
mod settings;
mod topics;

use std::sync::Arc;
use std::thread;
use std::time::{Instant, SystemTime};

use parking_lot::{Condvar, Mutex};
use rumqttc::{Client, MqttOptions, QoS};

pub(crate) use settings::from_settings;

use crate::adapter::{
    Abort, Adapter, AdapterError, Command, CommandAdapter, Offer, Port, Startup, Update,
    UpdateAdapter,
};
use crate::limits::MAX_MESSAGE_BYTES;
use crate::wire::Outgoing;
use settings::Broker;
use topics::Topics;

struct Mqtt {
    broker: Broker,
    shared: Arc<Shared>,
}

/// What the adapter and the thread that holds its connection both need.
struct Shared {
    topics: Topics,
    /// Added to each token, so that a reply meant for an earlier run matches nothing in this one.
    first_id: u64,
    /// There is one while the broker is connected.
    client: Mutex<Option<Client>>,
    disconnected: Condvar,
}

impl Mqtt {
    fn new(broker: Broker, topics: Topics) -> Self {
        // Microseconds since the epoch stay below 2^53, so JavaScript too reads them exactly.
        let first_id = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_micros() as u64;
        let shared = Shared {
            topics,
            first_id,
            client: Mutex::new(None),
            disconnected: Condvar::new(),
        };
        Self {
            broker,
            shared: Arc::new(shared),
        }
    }

    /// False means that it was not sent and never will be.
    fn publish(&self, topic: String, message: &Outgoing<'_>) -> bool {
        let mut payload = Vec::new();
        message.write(&mut payload);
        let fits = topic.len() + payload.len() < MAX_MESSAGE_BYTES;
        let client = self.shared.client.lock().clone().filter(|_| fits);
        client.is_some_and(|it| it.publish(topic, QoS::AtLeastOnce, false, payload).is_ok())
    }
}

impl Adapter for Mqtt {
    fn start(&mut self, port: Port) -> Result<Startup, AdapterError> {
        let options: MqttOptions = self.broker.options(self.shared.first_id)?;
        let shared = self.shared.clone();
        let keep = move || connection::keep(&options, &shared, &port);
        thread::Builder::new().name("mqtt".into()).spawn(keep)?;
        Ok(Startup::Pending)
    }

    /// The farewell goes out behind the last aborts, so waiting for it sees them off.
    fn stop(&mut self, deadline: Instant) {
        let mut client = self.shared.client.lock();
        if client
            .as_ref()
            .is_some_and(|client| client.try_disconnect().is_ok())
        {
            self.shared
                .disconnected
                .wait_while_until(&mut client, |it| it.is_some(), deadline);
        }
    }

    fn offer(&self) -> Offer {
        Offer {
            pushed: self.shared.topics.lookups().map(str::to_owned).collect(),
            ..Offer::default()
        }
    }

    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }

    fn as_updates(&mut self) -> Option<&mut dyn UpdateAdapter> {
        Some(self)
    }
}

impl CommandAdapter for Mqtt {
    fn execute(&mut self, command: Command) {
        let message = Outgoing::Command(self.shared.first_id + command.token().0, &command);
        if self.publish(self.shared.topics.command(command.name()), &message) {
            command.detach();
        }
    }

    fn abort(&mut self, abort: Abort) {
        let message = Outgoing::Abort(self.shared.first_id + abort.token().0);
        if self.publish(self.shared.topics.command(abort.name()), &message) {
            abort.detach();
        }
    }
}

impl UpdateAdapter for Mqtt {
    /// An update is telemetry, which nobody need be listening to, so it waits for no answer.
    fn update(&mut self, update: Update) {
        let message = Outgoing::Update(self.shared.first_id + update.token().0, &update);
        self.publish(self.shared.topics.update(update.node()), &message);
    }
}
