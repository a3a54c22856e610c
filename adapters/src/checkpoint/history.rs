//! The boots and their checkpoints, and what plans can ask about them.

use std::collections::BTreeMap;

use exec_core::Value;
use serde::{Deserialize, Serialize};

pub(super) const LOOKUPS: [&str; 11] = [
    "DidCrash",
    "NumberOfTotalBoots",
    "NumberOfAccessibleBoots",
    "NumberOfUnhandledBoots",
    "IsBootOK",
    "TimeOfBoot",
    "TimeOfLastSave",
    "CheckpointState",
    "CheckpointTime",
    "CheckpointInfo",
    "CheckpointWhen",
];

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct History {
    pub total_boots: u32,
    /// The latest first, as plans number them.
    pub boots: Vec<Boot>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Boot {
    pub started: Option<f64>,
    pub saved: Option<f64>,
    pub ok: bool,
    pub checkpoints: BTreeMap<String, Checkpoint>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Checkpoint {
    pub state: bool,
    pub time: Option<f64>,
    pub info: String,
}

impl History {
    pub fn begin_boot(&mut self, time: Option<f64>) {
        self.total_boots = self.total_boots.saturating_add(1);
        let boot = Boot {
            started: time,
            ..Boot::default()
        };
        self.boots.insert(0, boot);
    }

    /// A lookup's value, or `None` if no lookup has this name and these arguments.
    pub fn look_up(&self, name: &str, arguments: &[Value]) -> Option<Value> {
        let count = |count: usize| Value::from(i32::try_from(count).ok());
        Some(match (name, arguments) {
            ("DidCrash", []) => self.boots.get(1).is_some_and(|boot| !boot.ok).into(),
            ("NumberOfTotalBoots", []) => count(self.total_boots as usize),
            ("NumberOfAccessibleBoots", []) => count(self.boots.len()),
            ("NumberOfUnhandledBoots", []) => count(self.boots.iter().filter(|it| !it.ok).count()),
            ("IsBootOK", boot) => self.boot(boot)?.map(|it| it.ok).into(),
            ("TimeOfBoot", boot) => self.boot(boot)?.and_then(|it| it.started).into(),
            ("TimeOfLastSave", boot) => self.boot(boot)?.and_then(|it| it.saved).into(),
            ("CheckpointState", which) => self.checkpoint(which)?.map(|it| it.state).into(),
            ("CheckpointTime", which) => self.checkpoint(which)?.and_then(|it| it.time).into(),
            ("CheckpointInfo", which) => self.checkpoint(which)?.map(|it| it.info.as_str()).into(),
            ("CheckpointWhen", [name]) => {
                let name = name.to_string();
                let is_set = |boot: &Boot| boot.checkpoints.get(&name).is_some_and(|it| it.state);
                self.boots
                    .iter()
                    .position(is_set)
                    .map_or(Value::Unknown, count)
            }
            _ => return None,
        })
    }

    /// The boot that an optional last argument names, if there is such a boot.
    fn boot(&self, arguments: &[Value]) -> Option<Option<&Boot>> {
        let number = match arguments {
            [] => Some(0),
            [Value::Unknown] => None,
            [number] => usize::try_from(number.as_integer()?).ok(),
            _ => return None,
        };
        Some(number.and_then(|number| self.boots.get(number)))
    }

    fn checkpoint(&self, arguments: &[Value]) -> Option<Option<&Checkpoint>> {
        let (name, boot) = arguments.split_first()?;
        Some(
            self.boot(boot)?
                .and_then(|it| it.checkpoints.get(&name.to_string())),
        )
    }

    /// Carries out `set_checkpoint`, and gives the checkpoint's state before it.
    pub fn set_checkpoint(
        &mut self,
        arguments: &[Value],
        time: Option<f64>,
    ) -> Result<Value, String> {
        use Value::{Boolean, String as Text};
        let (name, state, info) = match arguments {
            [Text(name)] => (name, true, ""),
            [Text(name), Boolean(state)] => (name, *state, ""),
            [Text(name), Text(info)] => (name, true, &**info),
            [Text(name), Boolean(state), Text(info)] => (name, *state, &**info),
            [Text(name), Boolean(state), Value::Unknown] => (name, *state, ""),
            _ => return Err("it takes a name, and then a Boolean, a String or both".into()),
        };
        let checkpoint = Checkpoint {
            state,
            time,
            info: info.to_owned(),
        };
        let before = self.boots[0]
            .checkpoints
            .insert(name.to_string(), checkpoint);
        Ok(before.map(|it| it.state).into())
    }

    /// Carries out `set_boot_ok`, and gives the flag before it.
    pub fn set_boot_ok(&mut self, arguments: &[Value]) -> Result<Value, String> {
        let (ok, number) = match *arguments {
            [] => (true, 0),
            [Value::Boolean(ok)] => (ok, 0),
            [Value::Integer(number)] => (true, number),
            [Value::Boolean(ok), Value::Integer(number)] => (ok, number),
            _ => return Err("it takes a Boolean, a boot's number or both".into()),
        };
        let boot = usize::try_from(number)
            .ok()
            .and_then(|it| self.boots.get_mut(it));
        let boot = boot.ok_or_else(|| format!("there is no boot {number}"))?;
        Ok(std::mem::replace(&mut boot.ok, ok).into())
    }
}
