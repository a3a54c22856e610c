//! What the world may answer at an input, and what fairness says that it owes.

use exec_core::{
    Action, Call, CommandHandle, Input, NodeId, Plan, PlanView, StateId, Token, Value,
};
use plexec_formats::script::EventKind;

use super::{Stepper, only_plan};
use crate::World;
use crate::world::TIME;

/// The debt of time, beside those that are numbered as their nodes.
const TIME_DEBT: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub enum Reply<'a> {
    Return(&'a Value),
    Handle(CommandHandle),
    Aborted,
    Acknowledged,
}

/// One thing that the world may do. Only those that end a wait are owed.
#[derive(Clone, Copy)]
pub enum Offer<'a> {
    Reply {
        node: NodeId,
        token: Token,
        reply: Reply<'a>,
        is_owed: bool,
    },
    Deadline(f64),
}

impl Offer<'_> {
    fn debtor(&self) -> u32 {
        match self {
            Self::Reply { node, .. } => node.index() as u32,
            Self::Deadline(_) => TIME_DEBT,
        }
    }

    /// Time passes even in an unfair world.
    fn debt(&self, world: &World) -> Option<u32> {
        match *self {
            Self::Reply { is_owed, .. } if !is_owed || world.is_unfair => None,
            _ => Some(self.debtor()),
        }
    }
}

impl<'a> Stepper<'a> {
    /// Gives at most one reply or deadline, or in a simultaneous world any number. Says whether it
    /// gave none and owes none.
    pub(super) fn give_replies(&mut self) -> bool {
        let world = self.turn.model.world;
        self.list_offers();
        let neglected = &mut self.turn.label.neglected;
        neglected.extend(self.offers.iter().filter_map(|offer| offer.debt(world)));
        neglected.dedup();
        let mut is_idle = neglected.is_empty();
        let mut after = None;
        while let Some(offer) = self.choose_offer(after) {
            self.turn
                .label
                .neglected
                .retain(|&debt| Some(debt) != offer.debt(world));
            self.give(offer);
            is_idle = false;
            if !world.is_simultaneous {
                break;
            }
            after = Some(offer);
            self.list_offers();
        }
        if self.turn.model.formulas.list.is_empty() {
            self.turn.label.neglected.clear();
        }
        is_idle
    }

    /// Simultaneous replies go in the order of their nodes, and a result may have its handle with it.
    fn choose_offer(&mut self, after: Option<Offer<'_>>) -> Option<Offer<'a>> {
        let first = after.map_or(0, |last| {
            let is_result = matches!(
                last,
                Offer::Reply {
                    reply: Reply::Return(_),
                    ..
                }
            );
            self.offers.partition_point(|offer| {
                offer.debtor() < last.debtor() || (offer.debtor() == last.debtor() && !is_result)
            })
        });
        let open = &self.offers[first..];
        Some(open[self.turn.choices.choose(open.len() + 1).checked_sub(1)?])
    }

    fn list_offers(&mut self) {
        let (view, world) = (only_plan(&self.executive), self.turn.model.world);
        self.offers.clear();
        for action in self.executive.in_flight() {
            let (node, token) = match action {
                Action::Command(call) | Action::Abort(call) => (call.node.id, call.token),
                Action::Update(update) => (update.node.id, update.token),
                _ => continue,
            };
            let mut offer = |reply, is_owed| {
                self.offers.push(Offer::Reply {
                    node,
                    token,
                    reply,
                    is_owed,
                })
            };
            let has_returned = self.returned.contains(&node);
            match action {
                Action::Command(call) => {
                    command_replies(call, view, world, has_returned, &mut offer)
                }
                Action::Abort(call) => {
                    offer(Reply::Aborted, true);
                    command_replies(call, view, world, has_returned, &mut |reply, _| {
                        offer(reply, false)
                    });
                }
                _ => offer(Reply::Acknowledged, true),
            }
        }
        self.offers
            .extend(self.executive.next_deadline().map(Offer::Deadline));
    }

    fn give(&mut self, offer: Offer<'_>) {
        if let Some(witness) = &mut self.turn.witness {
            witness
                .inputs
                .extend(scripted(offer, only_plan(&self.executive)));
        }
        let input = match offer {
            Offer::Deadline(time) => {
                self.turn.model.clock.note(time, &self.executive);
                Input::State(StateId::TIME, Value::Real(time))
            }
            Offer::Reply {
                node, token, reply, ..
            } => match reply {
                Reply::Return(value) => {
                    self.returned
                        .insert(self.returned.partition_point(|&other| other < node), node);
                    Input::Return(token, value.clone())
                }
                Reply::Handle(handle) => Input::Handle(token, handle),
                Reply::Aborted => Input::Aborted(token),
                Reply::Acknowledged => Input::Acknowledged(token),
            },
        };
        self.executive.apply(input, &mut self.turn);
    }
}

/// Handles that report progress may come in any number, and then one that ends the command. Its
/// result comes before a success.
fn command_replies<'a>(
    call: Call<'_>,
    view: PlanView<'_>,
    world: &'a World,
    has_returned: bool,
    offer: &mut dyn FnMut(Reply<'a>, bool),
) {
    let result = call
        .node
        .plan
        .command(call.node.id)
        .and_then(|used| used.result);
    let (replies, latest) = (world.replies(call.name, result), view.handle(call.node.id));
    let has_ended = latest.is_some_and(CommandHandle::is_final);
    let owes_result = !has_returned && !replies.returns.is_empty();
    if owes_result
        && (!has_ended || (replies.returns_late && latest == Some(CommandHandle::Success)))
    {
        replies
            .returns
            .iter()
            .for_each(|value| offer(Reply::Return(value), true));
    }
    for &handle in replies
        .handles
        .iter()
        .filter(|&&handle| !has_ended && Some(handle) != latest)
    {
        if handle != CommandHandle::Success || !owes_result || replies.returns_late {
            offer(Reply::Handle(handle), handle.is_final() || latest.is_none());
        }
    }
}

/// An offer as a script says it.
fn scripted(offer: Offer<'_>, view: PlanView<'_>) -> Option<EventKind> {
    let (id, reply) = match offer {
        Offer::Deadline(time) => {
            return Some(EventKind::State {
                name: TIME.into(),
                args: Vec::new(),
                value: time.into(),
            });
        }
        Offer::Reply { node, reply, .. } => (node, reply),
    };
    let plan = view.plan();
    let (Action::Command(call) | Action::Abort(call)) = view.in_flight(id)? else {
        let is_alone = plan
            .nodes()
            .all(|other| other == id || plan.name(other) != plan.name(id));
        return Some(EventKind::UpdateAck {
            node: if is_alone {
                plan.name(id).into()
            } else {
                plan.path(id).into()
            },
        });
    };
    let (name, args) = (call.name.clone(), call.arguments.to_vec());
    let node = has_namesake(plan, call).then(|| plan.path(id).into());
    Some(match reply {
        Reply::Return(value) => EventKind::Return {
            name,
            args,
            node,
            value: value.clone(),
        },
        Reply::Handle(handle) => EventKind::Handle {
            name,
            args,
            node,
            handle,
        },
        Reply::Aborted | Reply::Acknowledged => EventKind::AbortAck {
            name,
            args,
            node,
            result: true.into(),
        },
    })
}

/// Whether another node could send a command of the same name.
fn has_namesake(plan: &Plan, call: Call<'_>) -> bool {
    let mut others = plan.commands().filter(|used| used.node != call.node.id);
    others.any(|used| used.name.as_ref().is_none_or(|name| name == call.name))
}
