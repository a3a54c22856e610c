//! Checkpoints and boot records that outlast a run.
//!
//! Lookups and changes touch only memory. A thread of its own writes the file, and a command
//! succeeds once its change is on the disk.

mod history;
mod store;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Instant, SystemTime};

use crossbeam_channel::{Receiver, Sender};
use exec_core::Value;
use parking_lot::Mutex;
use plexec_formats::settings::Table;

use crate::adapter::{
    Adapter, AdapterError, Command, CommandAdapter, LookupAdapter, Offer, Port, Query, Reading,
    Startup,
};
use crate::live::inbox::StateKey;
use history::{History, LOOKUPS};
use store::Store;

const COMMANDS: [&str; 3] = ["set_checkpoint", "set_boot_ok", "flush_checkpoints"];

struct Checkpoints {
    folder: PathBuf,
    ok_on_exit: bool,
    flush_on_start: bool,
    flush_on_exit: bool,
    use_time: bool,
    running: Option<Running>,
}

struct Running {
    shared: Arc<Shared>,
    /// Commands that wait for the disk, each with its result.
    unsaved: Sender<(Command, Value)>,
    writer: JoinHandle<()>,
}

struct Shared {
    port: Port,
    store: Store,
    use_time: bool,
    memory: Mutex<Memory>,
}

struct Memory {
    history: History,
    /// The states that plans have read, any of which a condition may be watching. Each has the
    /// value that the executive has, unless that is in doubt.
    read: HashMap<StateKey, Option<Value>>,
}

pub(crate) fn from_settings(table: &mut Table<'_>, folder: &Path) -> Option<Box<dyn Adapter>> {
    let folder = folder.join(table.text("directory").unwrap_or("saves"));
    let mut flag = |key| table.boolean(key).unwrap_or(true);
    Some(Box::new(Checkpoints {
        folder,
        ok_on_exit: flag("ok_on_exit"),
        flush_on_start: flag("flush_on_start"),
        flush_on_exit: flag("flush_on_exit"),
        use_time: flag("use_time"),
        running: None,
    }))
}

fn now(use_time: bool) -> Option<f64> {
    let elapsed = SystemTime::UNIX_EPOCH.elapsed().ok().filter(|_| use_time);
    elapsed.map(|it| it.as_secs_f64())
}

impl Shared {
    fn save(&self) -> Result<(), String> {
        let mut history = self.memory.lock().history.clone();
        history.boots[0].saved = now(self.use_time);
        self.store.write(&history)?;
        self.memory.lock().history.boots[0].saved = history.boots[0].saved;
        Ok(())
    }

    /// One write serves all the commands that wait for it.
    fn write_changes(&self, unsaved: &Receiver<(Command, Value)>) {
        while let Ok(first) = unsaved.recv() {
            let batch: Vec<_> = [first].into_iter().chain(unsaved.try_iter()).collect();
            let saved = self.save();
            self.push_changed_states();
            for (command, result) in batch {
                match &saved {
                    Ok(()) if result.is_known() => command.succeed_with(result),
                    Ok(()) => command.succeed(),
                    Err(cause) => {
                        if command.name() == "flush_checkpoints" {
                            command.give(false);
                        }
                        self.port.refuse(command, cause);
                    }
                }
            }
        }
    }

    fn push_changed_states(&self) {
        let mut memory = self.memory.lock();
        let Memory { history, read } = &mut *memory;
        let changed = read.iter_mut().filter_map(|(StateKey(state), given)| {
            let value = history.look_up(&state.name, &state.arguments)?;
            let is_new = given.replace(value.clone()).as_ref() != Some(&value);
            is_new.then(|| Reading {
                value,
                ..state.clone()
            })
        });
        let changed: Vec<Reading> = changed.collect();
        // Pushing may wait for the executive, which may be waiting for this lock.
        drop(memory);
        if !changed.is_empty() {
            self.port.push_all(changed);
        }
    }
}

impl Adapter for Checkpoints {
    fn start(&mut self, port: Port) -> Result<Startup, AdapterError> {
        let (store, mut history) = Store::open(&self.folder)?;
        history.begin_boot(now(self.use_time));
        let read = HashMap::new();
        let shared = Arc::new(Shared {
            port,
            store,
            use_time: self.use_time,
            memory: Mutex::new(Memory { history, read }),
        });
        if self.flush_on_start {
            shared.save()?;
        }
        let (unsaved, queue) = crossbeam_channel::unbounded();
        let own = shared.clone();
        let writer = thread::Builder::new().name("checkpoints".into());
        let writer = writer.spawn(move || own.write_changes(&queue))?;
        self.running = Some(Running {
            shared,
            unsaved,
            writer,
        });
        Ok(Startup::Ready)
    }

    fn stop(&mut self, _: Instant) {
        let Some(Running {
            shared,
            unsaved,
            writer,
        }) = self.running.take()
        else {
            return;
        };
        drop(unsaved);
        let _ = writer.join();
        shared.memory.lock().history.boots[0].ok |= self.ok_on_exit;
        if self.flush_on_exit
            && let Err(cause) = shared.save()
        {
            shared.port.reject("exit", cause);
        }
    }

    fn offer(&self) -> Offer {
        Offer {
            commands: COMMANDS.map(String::from).into(),
            pulled: LOOKUPS.map(String::from).into(),
            is_passive: true,
            ..Offer::default()
        }
    }

    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }

    fn as_lookups(&mut self) -> Option<&mut dyn LookupAdapter> {
        Some(self)
    }

    fn is_quick(&self, _: usize) -> bool {
        true
    }
}

impl CommandAdapter for Checkpoints {
    fn execute(&mut self, command: Command) {
        let Some(Running {
            shared, unsaved, ..
        }) = &self.running
        else {
            return;
        };
        let mut memory = shared.memory.lock();
        let (history, arguments) = (&mut memory.history, command.arguments());
        let result = match command.name() {
            "set_checkpoint" => history.set_checkpoint(arguments, now(self.use_time)),
            "set_boot_ok" => history.set_boot_ok(arguments),
            "flush_checkpoints" => Ok(true.into()),
            _ => Err("the checkpoint adapter has no such command".into()),
        };
        drop(memory);
        match result {
            // If the writer is gone, dropping the command answers it.
            Ok(result) => _ = unsaved.send((command, result)),
            Err(cause) => shared.port.refuse(command, cause),
        }
    }
}

impl LookupAdapter for Checkpoints {
    fn read(&mut self, query: Query) {
        let Some(Running { shared, .. }) = &self.running else {
            return;
        };
        let (name, mut memory) = (query.name(), shared.memory.lock());
        let Some(value) = memory.history.look_up(name, query.arguments()) else {
            let cause = format_args!("it has no lookup `{name}` with these arguments");
            return shared.port.reject(name, cause);
        };
        let state = Reading::new(name, Value::Unknown).with_arguments(query.arguments());
        let given = memory
            .read
            .entry(StateKey(state))
            .or_insert_with(|| Some(value.clone()));
        // An older value may be on its way, and overwrite this one. The next save puts that right.
        given.take_if(|given| *given != value);
        query.answer(value);
    }
}
