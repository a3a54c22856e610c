//! PLEXIL's stub adapter, which takes any work and does none.

use std::path::Path;

use exec_core::CommandHandle;
use plexec_formats::settings::Table;

use crate::adapter::{Abort, Adapter, Command, CommandAdapter, Offer};

/// Its lookups stay unknown and its updates are acknowledged, as it takes neither role.
struct Dummy;

pub(crate) fn from_settings(_: &mut Table<'_>, _: &Path) -> Option<Box<dyn Adapter>> {
    Some(Box::new(Dummy))
}

impl Adapter for Dummy {
    fn offer(&self) -> Offer {
        Offer {
            is_passive: true,
            ..Offer::default()
        }
    }

    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }
}

impl CommandAdapter for Dummy {
    fn execute(&mut self, command: Command) {
        command.report(CommandHandle::SentToSystem);
        command.detach();
    }

    fn abort(&mut self, abort: Abort) {
        abort.complete();
    }
}
