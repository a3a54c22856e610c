//! Takes STEPS macro steps of PLAN through the Rust core, as step.c does through the C API.

use std::error::Error;

use exec_core::{Action, CommandHandle, Executive, Host, Input, Receipt, Token};
use plexec_formats::load::{SearchPaths, load_plan};
use plexec_formats::source::SourceMap;

#[derive(Default)]
struct World {
    commands: u64,
    sum: f64,
    unanswered: Vec<Token>,
}

impl Host for World {
    fn perform(&mut self, action: Action<'_>) {
        if let Action::Command(call) = action {
            self.commands += 1;
            self.sum += call.arguments[0].as_real().unwrap_or(f64::NAN);
            self.unanswered.push(call.token);
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, path, steps] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("run it through benches/c_api.py".into());
    };
    let mut sources = SourceMap::new();
    let plan = load_plan(&mut sources, path.as_ref(), &SearchPaths::default()).link(&sources);
    let mut executive = Executive::default();
    executive.add_plan(plan.ok_or("the plan has errors")?.into(), &[])?;
    let level = executive.state_id("level", &[]).ok_or("no state")?;

    let mut world = World::default();
    for step in 0..steps.parse::<i64>()? {
        let reading = Input::State(level, ((step % 8) as f64).into());
        assert!(executive.apply(reading, &mut ()) == Receipt::Accepted);
        executive.macro_step(&mut world)?;
        for token in world.unanswered.drain(..) {
            let reply = Input::Handle(token, CommandHandle::Success);
            assert!(executive.apply(reply, &mut ()) == Receipt::Accepted);
        }
    }
    println!("{} {:.0}", world.commands, world.sum);
    Ok(())
}
