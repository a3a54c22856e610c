//! Adapters made of one closure.

use exec_core::Value;

use super::{Adapter, Command, CommandAdapter, LookupAdapter, Offer, Query, Update, UpdateAdapter};

/// Carries out commands with a closure. One that is aborted before its turn is not run.
pub struct CommandFn<F>(pub F);

impl<F: FnMut(Command) + Send + 'static> Adapter for CommandFn<F> {
    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }
}

impl<F: FnMut(Command)> CommandAdapter for CommandFn<F> {
    fn execute(&mut self, command: Command) {
        if command.is_aborted() {
            command.finish(exec_core::CommandHandle::Aborted);
        } else {
            self.0(command);
        }
    }
}

/// Answers lookups with a closure, which gets their arguments.
pub struct LookupFn<F>(pub F);

impl<F: FnMut(&[Value]) -> Value + Send + 'static> Adapter for LookupFn<F> {
    fn offer(&self) -> Offer {
        Offer {
            pulled: vec!["*".into()],
            ..Offer::default()
        }
    }

    fn as_lookups(&mut self) -> Option<&mut dyn LookupAdapter> {
        Some(self)
    }
}

impl<F: FnMut(&[Value]) -> Value> LookupAdapter for LookupFn<F> {
    fn read(&mut self, query: Query) {
        let value = self.0(query.arguments());
        query.answer(value);
    }
}

/// Takes updates with a closure, and acknowledges each when it returns.
pub struct UpdateFn<F>(pub F);

impl<F: FnMut(&Update) + Send + 'static> Adapter for UpdateFn<F> {
    fn as_updates(&mut self) -> Option<&mut dyn UpdateAdapter> {
        Some(self)
    }
}

impl<F: FnMut(&Update)> UpdateAdapter for UpdateFn<F> {
    fn update(&mut self, update: Update) {
        self.0(&update);
    }
}
