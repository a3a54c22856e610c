//! The SafeDrive plan on a bare machine: no std, no libc, a fixed heap, and an image for a plan.
//!
//! Only `board` knows the machine. On a microcontroller, its runtime crate takes that part.

#![no_std]
#![no_main]
#![deny(unsafe_code)]

extern crate alloc;

#[allow(
    unsafe_code,
    reason = "the entry, system calls and what libc would give"
)]
mod board;
#[allow(unsafe_code, reason = "an allocator")]
mod heap;
mod rover;

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::error::Error;
use core::fmt::Write;

use board::Console;
use exec_core::{Executive, Input, Outcome, Plan, StateId};
use rover::Rover;

const IMAGE: &[u8] = include_bytes!(env!("PLAN_IMAGE"));
const TICK_SECONDS: f64 = 0.01;
const MOST_TICKS: usize = 256;
/// Bounds the time of a step, whatever the plan does.
const MICRO_STEP_BUDGET: u64 = 100;
/// Every flight takes the same steps, so a step's least time is its own, without interrupts.
const FLIGHTS: usize = 100;

type Result<T> = core::result::Result<T, Box<dyn Error>>;

/// Takes one macro step in each tick, and tells `timed` the nanoseconds of each with its inputs.
fn fly(plan: &Arc<Plan>, mut timed: impl FnMut(usize, u64)) -> Result<(Outcome, Rover)> {
    let mut executive = Executive::default();
    executive.set_micro_step_budget(MICRO_STEP_BUDGET);
    let run = executive.add_plan(plan.clone(), &[])?;
    let stuck = executive.state_id("WheelStuck", &[]).ok_or("no state")?;
    let mut rover = Rover::default();
    for tick in 0..MOST_TICKS {
        let time = Input::State(StateId::TIME, (tick as f64 * TICK_SECONDS).into());
        let sensed = Input::State(stuck, rover.is_stuck().into());
        let replies = rover.tick();
        let began = board::nanoseconds();
        for input in [time, sensed].into_iter().chain(replies) {
            executive.apply(input, &mut rover);
        }
        executive.macro_step(&mut rover)?;
        timed(tick, board::nanoseconds() - began);
        if let Some(outcome) = executive.plan(run).and_then(|view| view.result()) {
            return Ok((outcome, rover));
        }
    }
    Err("the plan has not ended in time".into())
}

fn main() -> Result<Outcome> {
    let plan = Arc::new(Plan::from_image(IMAGE)?);
    let (mut steps, mut cold) = (0, 0);
    let (outcome, rover) = fly(&plan, |_, time| (steps, cold) = (steps + 1, time.max(cold)))?;
    writeln!(Console, "{outcome} after {steps} steps, with {rover}")?;

    let mut least = [u64::MAX; MOST_TICKS];
    for _ in 0..FLIGHTS {
        fly(&plan, |tick, time| least[tick] = least[tick].min(time))?;
    }
    let warm = least[..steps].iter().max().unwrap_or(&0);
    writeln!(Console, "image: {} bytes", IMAGE.len())?;
    writeln!(
        Console,
        "heap: {} of {} bytes",
        heap::high_water(),
        heap::SIZE
    )?;
    writeln!(Console, "worst step: {cold} ns cold, {warm} ns warm")?;
    Ok(outcome)
}

fn exit_status() -> u8 {
    match main() {
        Ok(outcome) => u8::from(outcome != Outcome::Success),
        Err(error) => {
            let _ = writeln!(Console, "error: {error}");
            2
        }
    }
}

/// A full heap comes here too.
#[panic_handler]
fn halt(cause: &core::panic::PanicInfo<'_>) -> ! {
    let _ = writeln!(Console, "{cause}");
    board::exit(101)
}
