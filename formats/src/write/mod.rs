//! Writers of Core PLEXIL plans (.plx) and XML scripts (.psx), as PLEXIL 4.6 reads them.

mod expressions;
mod plan;
mod script;
mod xml;

pub use plan::write_plan;
pub use script::{ScriptWriter, write_script};
