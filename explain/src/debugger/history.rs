//! A run in which one can go to any moment.
//!
//! The executive is a pure function, so the past is a checkpoint and the inputs since. A checkpoint
//! is taken whenever the work since the last one outweighs a copy, which bounds both the time of a
//! step back and the memory for each step.

use std::collections::VecDeque;

use exec_core::{
    Action, Event, EventKind, Executive, Host, NodeId, NodeState, PlanId, Progress, Reason,
    Receipt, Value,
};
use foldhash::HashMap;

use super::journal::{End, Entry, Turn, World};
use crate::limits::MAX_DEBUG_HISTORY_BYTES;

/// The least work between two checkpoints, in transitions, inputs and macro steps.
const LEAST_WORK: u64 = 20_000;
/// Roughly what a node or a state adds to a checkpoint.
const BYTES_EACH: usize = 100;

/// A moment of the run. Part 0 is the start of a macro step, part 1 is after its inputs, and each
/// further part is after one more micro step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Moment {
    pub macro_step: u64,
    pub part: u64,
}

impl Moment {
    pub fn start_of(macro_step: u64) -> Self {
        Self {
            macro_step,
            part: 0,
        }
    }
}

/// How a node came to its state.
#[derive(Clone, Copy)]
pub(super) struct LastMove {
    pub macro_step: u64,
    pub from: NodeState,
    pub reason: Reason,
}

#[derive(Clone)]
pub(super) struct Present {
    pub executive: Executive,
    pub moves: HashMap<(PlanId, NodeId), LastMove>,
    has_inputs: bool,
    work: u64,
}

impl Present {
    fn moment(&self) -> Moment {
        let (macro_step, micro_steps) = self.executive.position();
        Moment {
            macro_step,
            part: micro_steps + u64::from(self.has_inputs),
        }
    }

    fn size(&self) -> usize {
        let plans = self.executive.plans().map(|view| view.plan().nodes().len());
        plans.sum::<usize>() + self.executive.states().count()
    }
}

pub(super) struct History {
    /// With none, the user plays the world.
    world: Option<World>,
    pub present: Present,
    /// Each at the start of a macro step, with its size. There is always one.
    checkpoints: VecDeque<(Present, usize)>,
    /// From the first checkpoint on.
    turns: VecDeque<Turn>,
    bytes: usize,
}

fn bytes_of(turn: &Turn) -> usize {
    size_of::<Turn>() + size_of_val(&*turn.entries)
}

impl History {
    pub fn new(executive: Executive, world: Option<World>) -> Self {
        let present = Present {
            executive,
            moves: HashMap::default(),
            has_inputs: false,
            work: 0,
        };
        Self {
            world,
            bytes: present.size() * BYTES_EACH,
            checkpoints: [(present.clone(), present.size())].into(),
            present,
            turns: VecDeque::new(),
        }
    }

    pub fn is_played(&self) -> bool {
        self.world.is_none()
    }

    pub fn moment(&self) -> Moment {
        self.present.moment()
    }

    /// The earliest moment that is still kept.
    pub fn start(&self) -> Moment {
        self.checkpoints[0].0.moment()
    }

    fn place_of(&self, macro_step: u64) -> usize {
        (macro_step - self.start().macro_step) as usize
    }

    /// The moment before this one. Inputs are a moment of their own only if there are some.
    pub fn before(&self, moment: Moment) -> Option<Moment> {
        let mut before = moment;
        if moment <= self.start() {
            return None;
        } else if moment.part > 0 {
            before.part -= 1;
        } else {
            before.macro_step -= 1;
            let turn = &self.turns[self.place_of(before.macro_step)];
            before.part = 1 + u64::from(turn.micro_steps.unwrap_or(0));
        }
        if before.part == 1
            && self.turns[self.place_of(before.macro_step)]
                .entries
                .is_empty()
        {
            before.part = 0;
        }
        Some(before)
    }

    /// The latest checkpoint before a moment.
    pub fn checkpoint_before(&self, moment: Moment) -> Option<Moment> {
        let later = self
            .checkpoints
            .partition_point(|(it, _)| it.moment() < moment);
        Some(self.checkpoints[later.checked_sub(1)?].0.moment())
    }

    /// Goes to a moment that has been passed, or as near to it as is kept.
    pub fn go_back_to(&mut self, moment: Moment) {
        let later = self
            .checkpoints
            .partition_point(|(it, _)| it.moment() <= moment);
        self.present = self.checkpoints[later.saturating_sub(1)].0.clone();
        while self.moment() < moment && self.forward(&mut ()).is_ok() {}
    }

    /// Goes on to the next moment. `listener` gets its events and its actions.
    pub fn forward(&mut self, listener: &mut dyn Host) -> Result<(), End> {
        let place = self.place_of(self.moment().macro_step);
        if place == self.turns.len() {
            let turn = match &mut self.world {
                Some(world) => world.next_turn()?,
                None if self.present.executive.is_busy() => Turn::default(),
                None => return Err(End::Idle),
            };
            self.bytes += bytes_of(&turn);
            self.turns.push_back(turn);
        }
        let (turn, present) = (&mut self.turns[place], &mut self.present);
        let (executive, mut stage) = (
            &mut present.executive,
            Stage {
                moves: &mut present.moves,
                work: &mut present.work,
                turn,
                listener,
            },
        );
        if !std::mem::replace(&mut present.has_inputs, true) && !turn.entries.is_empty() {
            *stage.work += turn.entries.len() as u64;
            turn.entries
                .iter()
                .for_each(|entry| _ = entry.give(executive, &mut stage));
            return Ok(());
        }
        let micro_steps = u32::try_from(executive.position().1).ok();
        // The world knows where the step ended, even if that was by force.
        if turn.micro_steps.is_some() && turn.micro_steps == micro_steps {
            executive.cut_short(&mut stage);
        } else if executive.advance(&mut stage) == Progress::MicroStep {
            return Ok(());
        }
        turn.micro_steps = micro_steps;
        (present.has_inputs, present.work) = (false, present.work + 1);
        self.keep_checkpoint();
        Ok(())
    }

    fn keep_checkpoint(&mut self) {
        let Some((latest, size)) = self.checkpoints.back() else {
            return;
        };
        if self.present.work < latest.work + LEAST_WORK.max(4 * *size as u64) {
            return;
        }
        let size = self.present.size();
        self.checkpoints.push_back((self.present.clone(), size));
        self.bytes += size * BYTES_EACH;
        while self.bytes > MAX_DEBUG_HISTORY_BYTES && self.checkpoints.len() > 2 {
            let forgotten = self.place_of(self.checkpoints[1].0.moment().macro_step);
            self.bytes -= self
                .turns
                .drain(..forgotten)
                .map(|it| bytes_of(&it))
                .sum::<usize>();
            self.bytes -= self
                .checkpoints
                .pop_front()
                .map_or(0, |(_, size)| size * BYTES_EACH);
        }
    }

    /// Forgets all after the present, which must not be within a macro step.
    fn forget_future(&mut self) {
        let Moment { macro_step, part } = self.moment();
        let kept = self.place_of(macro_step) + usize::from(part > 0);
        self.bytes -= self
            .turns
            .drain(kept..)
            .map(|it| bytes_of(&it))
            .sum::<usize>();
        while let Some((_, size)) = self
            .checkpoints
            .pop_back_if(|(it, _)| it.moment().macro_step > macro_step)
        {
            self.bytes -= size * BYTES_EACH;
        }
    }

    /// Gives an entry to the macro step that comes next, in place of the future that there was.
    pub fn play(&mut self, entry: Entry, listener: &mut dyn Host) -> Receipt {
        self.forget_future();
        let had_inputs = std::mem::replace(&mut self.present.has_inputs, true);
        let earlier = self.turns.pop_back_if(|_| had_inputs);
        self.bytes -= earlier.as_ref().map_or(0, bytes_of);
        let receipt = entry.give(&mut self.present.executive, listener);
        let entries = earlier.into_iter().flat_map(|turn| turn.entries);
        let turn = Turn {
            entries: entries.chain([entry]).collect(),
            ..Turn::default()
        };
        self.present.work += 1;
        self.bytes += bytes_of(&turn);
        self.turns.push_back(turn);
        receipt
    }
}

/// The executive's host: it answers pulls from the journal, and passes the rest on.
struct Stage<'a> {
    moves: &'a mut HashMap<(PlanId, NodeId), LastMove>,
    work: &'a mut u64,
    turn: &'a Turn,
    listener: &'a mut dyn Host,
}

impl Host for Stage<'_> {
    fn perform(&mut self, action: Action<'_>) {
        self.listener.perform(action);
    }

    fn observe(&mut self, event: &Event<'_>) {
        if let (EventKind::Transition { from, reason, .. }, Some(node)) = (event.kind, event.node) {
            let macro_step = event.macro_step;
            self.moves.insert(
                (node.plan_id, node.id),
                LastMove {
                    macro_step,
                    from,
                    reason,
                },
            );
            *self.work += 1;
        }
        self.listener.observe(event);
    }

    fn wants_events(&self) -> bool {
        true
    }

    fn pulls(&self) -> bool {
        self.turn.pulls
    }

    fn pull(&mut self, name: &str, arguments: &[Value]) -> Option<Value> {
        self.turn.entries.iter().find_map(|entry| match entry {
            Entry::Pulled(it) if &*it.0 == name && Value::all_same(&it.1, arguments) => {
                Some(it.2.clone())
            }
            _ => None,
        })
    }
}
