//! One shared copy of each name that a file repeats.

use exec_core::model::Name;

#[derive(Default)]
pub(crate) struct Names(foldhash::HashSet<Name>);

impl Names {
    /// A script may go on for ever with new strings, and must be read in constant memory.
    const MOST: usize = 1 << 14;
    const LONGEST: usize = 128;

    pub fn get(&mut self, text: &str) -> Name {
        if let Some(name) = self.0.get(text) {
            return name.clone();
        }
        let name = Name::from(text);
        if text.len() <= Self::LONGEST {
            if self.0.len() == Self::MOST {
                self.0.clear();
            }
            self.0.insert(name.clone());
        }
        name
    }
}
