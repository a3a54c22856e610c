//! A small simulated rover that drives, turns and takes pictures on a thread of its own.

use std::collections::VecDeque;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use exec_core::CommandHandle;
use plexec_formats::settings::Table;

use crate::adapter::{
    Abort, Adapter, AdapterError, Command, CommandAdapter, Offer, Port, Reading, Startup,
};

const COMMANDS: [&str; 5] = ["Drive", "Turn", "TakePicture", "FreeWheel", "Charge"];
const LOOKUPS: [&str; 7] = [
    "X",
    "Y",
    "Heading",
    "Odometer",
    "Battery",
    "Pictures",
    "WheelStuck",
];

/// How often it reports while it works.
const TICK: Duration = Duration::from_millis(50);
const DEGREES_PER_METRE: f64 = 90.0;
const CHARGE_PER_METRE: f64 = 0.01;

/// The simulated rover, as it is at the start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rover {
    /// Metres a second. Everything else that it does speeds up with it.
    pub speed: f64,
    /// The charge, from 0 to 1.
    pub battery: f64,
    /// The metres after which a wheel sticks, if one does.
    pub stick_after: Option<f64>,
    /// Whether it tells on standard error what it has done.
    pub narrate: bool,
    orders: Option<Sender<Order>>,
}

impl Default for Rover {
    fn default() -> Self {
        Self {
            speed: 5.0,
            battery: 1.0,
            stick_after: None,
            narrate: false,
            orders: None,
        }
    }
}

pub(crate) fn from_settings(table: &mut Table<'_>, _: &Path) -> Option<Box<dyn Adapter>> {
    let usual = Rover::default();
    Some(Box::new(Rover {
        speed: table.number("speed", 0.001, 1e6).unwrap_or(usual.speed),
        battery: table.number("battery", 0.0, 1.0).unwrap_or(usual.battery),
        stick_after: table.number("stick_after", 0.0, 1e9),
        narrate: table.boolean("narrate").unwrap_or(usual.narrate),
        orders: None,
    }))
}

enum Order {
    Execute(Command),
    Abort(Abort),
}

impl Rover {
    fn order(&self, order: Order) {
        if let Some(orders) = &self.orders {
            // If the thread is gone, dropping the order answers it.
            let _ = orders.send(order);
        }
    }
}

impl Adapter for Rover {
    fn start(&mut self, port: Port) -> Result<Startup, AdapterError> {
        let (orders, inbox) = crossbeam_channel::unbounded();
        let body = Body {
            settings: self.clone(),
            port,
            position: (0.0, 0.0),
            heading: 0.0,
            odometer: 0.0,
            pictures: 0,
            stuck: false,
            tasks: VecDeque::new(),
        };
        body.publish();
        thread::Builder::new()
            .name("rover".into())
            .spawn(move || body.live(&inbox))?;
        self.orders = Some(orders);
        Ok(Startup::Ready)
    }

    fn offer(&self) -> Offer {
        Offer {
            commands: COMMANDS.map(String::from).into(),
            pushed: LOOKUPS.map(String::from).into(),
            ..Offer::default()
        }
    }

    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }

    fn is_quick(&self, _: usize) -> bool {
        true
    }
}

impl CommandAdapter for Rover {
    fn execute(&mut self, command: Command) {
        self.order(Order::Execute(command));
    }

    fn abort(&mut self, abort: Abort) {
        self.order(Order::Abort(abort));
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Work {
    Drive,
    Turn,
    TakePicture,
    FreeWheel,
    Charge,
}

struct Task {
    command: Command,
    work: Work,
    /// What is left of it, as the metres that could be driven in the time. Negative is backwards.
    left: f64,
}

impl Task {
    fn measure(command: &Command) -> Option<(Work, f64)> {
        let amount = command.argument(0).as_real().filter(|it| it.is_finite());
        Some(match command.name() {
            "Drive" => (Work::Drive, amount?),
            "Turn" => (Work::Turn, amount? / DEGREES_PER_METRE),
            "TakePicture" => (Work::TakePicture, 0.25),
            "FreeWheel" => (Work::FreeWheel, 1.0),
            "Charge" => (Work::Charge, 2.0),
            _ => return None,
        })
    }
}

struct Body {
    /// Its battery and wheel change as it goes.
    settings: Rover,
    port: Port,
    position: (f64, f64),
    heading: f64,
    odometer: f64,
    pictures: i32,
    stuck: bool,
    /// It does one thing at a time, the first of these.
    tasks: VecDeque<Task>,
}

impl Body {
    fn live(mut self, orders: &Receiver<Order>) {
        let mut tick = None;
        loop {
            tick = tick.or_else(|| Some(Instant::now() + self.next_stretch()?.1));
            let order = match tick {
                Some(tick) => orders.recv_deadline(tick),
                None => orders.recv().map_err(RecvTimeoutError::from),
            };
            match order {
                Ok(Order::Execute(command)) => self.accept(command),
                Ok(Order::Abort(abort)) => self.abort(abort),
                Err(RecvTimeoutError::Timeout) => {
                    tick = None;
                    self.advance();
                }
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn accept(&mut self, command: Command) {
        match Task::measure(&command) {
            Some((work, left)) => self.tasks.push_back(Task {
                command,
                work,
                left,
            }),
            None => {
                let known = "Drive(metres), Turn(degrees), TakePicture, FreeWheel and Charge";
                let cause = format!("it cannot do this `{}`; it knows {known}", command.name());
                self.port.reject(command.name(), cause);
                command.fail();
            }
        }
    }

    fn abort(&mut self, abort: Abort) {
        let place = self
            .tasks
            .iter()
            .position(|task| task.command.token() == abort.token());
        match place.and_then(|place| self.tasks.remove(place)) {
            Some(task) => self.end(task, CommandHandle::Aborted),
            None => abort.complete(),
        }
    }

    /// How much of its first task it does before it next reports, and how long that takes.
    fn next_stretch(&self) -> Option<(f64, Duration)> {
        let (task, speed) = (self.tasks.front()?, self.settings.speed);
        let mut metres = task.left.abs().min(speed * TICK.as_secs_f64());
        if let (Work::Drive, Some(limit)) = (task.work, self.settings.stick_after) {
            metres = metres.min((limit - self.odometer).max(0.0));
        }
        Some((
            metres.copysign(task.left),
            Duration::from_secs_f64(metres / speed),
        ))
    }

    fn advance(&mut self) {
        let Some((metres, _)) = self.next_stretch() else {
            return;
        };
        let Some(mut task) = self.tasks.pop_front() else {
            return;
        };
        let able = self.spend(task.work, metres);
        task.left -= metres;
        let done = task.left.abs() < 1e-9;
        if able && done {
            self.complete(&task);
        }
        self.publish();
        match (able, done) {
            (false, _) => self.end(task, CommandHandle::Failed),
            (true, true) => self.end(task, CommandHandle::Success),
            (true, false) => self.tasks.push_front(task),
        }
    }

    /// Does a stretch of work, unless the wheel or the battery forbids it.
    fn spend(&mut self, work: Work, metres: f64) -> bool {
        let at_limit = self
            .settings
            .stick_after
            .is_some_and(|it| self.odometer >= it);
        self.stuck |= work == Work::Drive && at_limit;
        let cost = if work == Work::Charge {
            0.0
        } else {
            metres.abs() * CHARGE_PER_METRE
        };
        if cost > self.settings.battery || (self.stuck && matches!(work, Work::Drive | Work::Turn))
        {
            return false;
        }
        self.settings.battery -= cost;
        if work == Work::Drive {
            let (north, east) = self.heading.to_radians().sin_cos();
            self.position = (
                self.position.0 + metres * east,
                self.position.1 + metres * north,
            );
            self.odometer += metres.abs();
        } else if work == Work::Turn {
            self.heading = (self.heading + metres * DEGREES_PER_METRE).rem_euclid(360.0);
        }
        true
    }

    fn complete(&mut self, task: &Task) {
        match task.work {
            Work::TakePicture => {
                self.pictures = self.pictures.saturating_add(1);
                task.command.give(self.pictures);
            }
            Work::FreeWheel if self.stuck => {
                (self.stuck, self.settings.stick_after) = (false, None)
            }
            Work::Charge => self.settings.battery = 1.0,
            _ => {}
        }
    }

    fn end(&self, task: Task, handle: CommandHandle) {
        if self.settings.narrate {
            let ((x, y), charge) = (self.position, self.settings.battery * 100.0);
            let (name, pictures) = (task.command.name(), self.pictures);
            let wheel = if self.stuck { ", wheel stuck" } else { "" };
            let line = format!(
                "rover: {name:<11} {handle:<15} at ({x:.1}, {y:.1}), battery {charge:.0}%, pictures {pictures}{wheel}\n"
            );
            // A closed standard error is no reason to stop driving.
            let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
        }
        task.command.finish(handle);
    }

    fn publish(&self) {
        let values: [exec_core::Value; LOOKUPS.len()] = [
            self.position.0.into(),
            self.position.1.into(),
            self.heading.into(),
            self.odometer.into(),
            self.settings.battery.into(),
            self.pictures.into(),
            self.stuck.into(),
        ];
        let readings = LOOKUPS.into_iter().zip(values);
        self.port
            .push_all(readings.map(|(name, value)| Reading::new(name, value)));
    }
}
