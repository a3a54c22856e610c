//! A steady run on scalars allocates nothing in the core.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use exec_core::{Action, CommandHandle, Event, Executive, Host, Input, StateId, Token, Value};

use crate::support::plan;

thread_local! {
    /// Tests run side by side, so each thread counts its own.
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: both methods pass their arguments on to the system's allocator unchanged.
#[allow(unsafe_code, reason = "an allocator cannot be written without it")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const PLAN: &str = r#"
Integer Command step(Integer n);
Command hold();
Real Lookup level;
Real Lookup reading(Integer channel);
Real Lookup time;
Mutex arm;
Busy: Concurrence {
  Integer n = 0, shared = 0;
  Real filtered = 0.0;
  Steps: {
    RepeatCondition true;
    Call: {
      Resource Name = "bus", Priority = 1;
      EndCondition Self.command_handle == COMMAND_SUCCESS;
      n = step(n);
    }
    Both: Concurrence {
      First: { Priority 1; Using arm; shared = n; }
      Second: { Priority 2; Using arm; shared = 0; }
    }
    if (Lookup(reading(n % 2)) > 0.5) filtered = 0.9 * filtered + sqrt(abs(Lookup(level))); endif
    Tell: Update count = n, mean = filtered;
    Wait 0.5;
  }
  Alarm: {
    RepeatCondition true;
    StartCondition Lookup(level, 0.5) > 5.0;
    InvariantCondition Lookup(reading(n % 2)) >= 0.0 && Lookup(level) > 5.0;
    EndCondition false;
    hold();
  }
}"#;

/// Answers everything, from a queue that is as large as it will ever need to be.
struct World {
    answers: Vec<Input>,
    listens: bool,
    events: u64,
}

impl Host for World {
    fn perform(&mut self, action: Action<'_>) {
        let success = |token: Token| Input::Handle(token, CommandHandle::Success);
        match action {
            Action::Command(call) => {
                let next = call
                    .arguments
                    .first()
                    .and_then(Value::as_integer)
                    .map(|n| n + 1);
                self.answers
                    .extend([Input::Return(call.token, next.into()), success(call.token)]);
            }
            Action::Abort(call) => self.answers.push(Input::Aborted(call.token)),
            Action::Update(update) => self.answers.push(Input::Acknowledged(update.token)),
            _ => {}
        }
    }

    fn observe(&mut self, _: &Event<'_>) {
        self.events += 1;
    }

    fn wants_events(&self) -> bool {
        self.listens
    }
}

#[test]
fn a_steady_run_on_scalars_allocates_nothing() {
    for listens in [false, true] {
        let mut executive = Executive::default();
        executive.add_plan(plan(PLAN), &[]).unwrap();
        let level = executive.state_id("level", &[]).unwrap();
        let readings =
            [0, 1].map(|channel| executive.state_id("reading", &[channel.into()]).unwrap());
        let mut world = World {
            answers: Vec::with_capacity(64),
            listens,
            events: 0,
        };
        let mut run = |executive: &mut Executive, ticks: std::ops::Range<u32>| {
            for tick in ticks {
                world.answers.extend([
                    Input::State(StateId::TIME, (f64::from(tick) / 4.0).into()),
                    Input::State(level, f64::from(tick % 10).into()),
                    Input::State(readings[tick as usize % 2], f64::from(tick % 3).into()),
                ]);
                while let Some(input) = world.answers.pop() {
                    executive.apply(input, &mut world);
                }
                executive.macro_step(&mut world).unwrap();
                executive.next_deadline();
            }
        };
        run(&mut executive, 0..1_000);
        let (before, counted) = (ALLOCATIONS.get(), *executive.counters());
        assert!(before > 0, "the allocator counts nothing");
        run(&mut executive, 1_000..11_000);
        assert_eq!(ALLOCATIONS.get() - before, 0);

        let counters = executive.counters();
        assert!(counters.commands > counted.commands + 1_000, "{counters:?}");
        assert!(counters.aborts > counted.aborts + 500, "{counters:?}");
        assert!(counters.updates > counted.updates + 500, "{counters:?}");
        assert!(
            counters.assignments > counted.assignments + 1_000,
            "{counters:?}"
        );
        assert_eq!(world.events > 0, listens);
    }
}
