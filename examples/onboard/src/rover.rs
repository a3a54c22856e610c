//! A rover that does one thing at a time, as the executive's host.

use core::fmt;

use exec_core::{Action, CommandHandle, Host, Input, Token};

const METRES_PER_TICK: f64 = 0.25;
const EDGE_OF_THE_SAND: f64 = 50.0;

#[derive(Default)]
pub struct Rover {
    position: f64,
    pictures: u32,
    /// The command that it drives for, and its goal.
    drive: Option<(Token, f64)>,
    replies: alloc::vec::Vec<Input>,
}

impl Rover {
    pub fn is_stuck(&self) -> bool {
        self.position >= EDGE_OF_THE_SAND
    }

    /// Moves on, and gives the replies that are due.
    pub fn tick(&mut self) -> impl Iterator<Item = Input> + use<> {
        if let Some((token, goal)) = self.drive {
            self.position += METRES_PER_TICK;
            if self.position >= goal {
                self.drive = None;
                self.replies
                    .push(Input::Handle(token, CommandHandle::Success));
            }
        }
        core::mem::take(&mut self.replies).into_iter()
    }
}

impl Host for Rover {
    fn perform(&mut self, action: Action<'_>) {
        let reply = match action {
            Action::Command(call) => match (&**call.name, call.arguments) {
                ("Drive", [metres]) if let Some(metres) = metres.as_real() => {
                    self.drive = Some((call.token, self.position + metres));
                    return;
                }
                ("TakePicture", []) => {
                    self.pictures += 1;
                    Input::Handle(call.token, CommandHandle::Success)
                }
                _ => Input::Handle(call.token, CommandHandle::InterfaceError),
            },
            Action::Abort(call) => {
                self.drive.take_if(|(token, _)| *token == call.token);
                Input::Aborted(call.token)
            }
            Action::Update(update) => Input::Acknowledged(update.token),
            _ => return,
        };
        self.replies.push(reply);
    }
}

impl fmt::Display for Rover {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} pictures in {} m", self.pictures, self.position)
    }
}
