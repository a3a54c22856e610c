//! Plans that come and go while the loop runs.

use std::sync::Arc;

use exec_core::{Input, Livelock, NodeId, Plan, PlanId};
use plexec_formats::render::escape_for_terminal;

use super::control::{Launch, PlanError, PlanStatus, Request};
use super::driver::Driver;

impl Driver<'_> {
    pub(super) fn take_request(&mut self, request: Request) {
        match request {
            // Dropping it tells whoever waits.
            Request::Start(_) if self.stopping.is_some() => {}
            Request::Start(mut launch) => match self.add(&launch) {
                Ok(id) => self.launches.push((id, launch)),
                Err(cause) => launch.fail(PlanError::Refused(cause)),
            },
            Request::Cancel(progress) => {
                let mut launches = self.launches.iter();
                let found = launches.find(|(_, launch)| Arc::ptr_eq(&launch.progress, &progress));
                self.board
                    .answers
                    .extend(found.map(|(id, _)| Input::Exit(*id)));
            }
            Request::Wake => {}
        }
    }

    fn add(&mut self, launch: &Launch) -> Result<PlanId, String> {
        let plan = &launch.plan;
        // A timeline may serve any name.
        let unserved = match self.board.timeline {
            Some(_) => Vec::new(),
            None => self.board.routes.unserved(plan, self.board.mock),
        };
        let errors = unserved.iter().filter(|it| it.is_error());
        let errors: Vec<_> = errors
            .map(|it| format!("{}: {}", plan.place(it.span), it.message))
            .collect();
        if !errors.is_empty() {
            return Err(errors.join("; "));
        }
        let arguments = launch.arguments.iter();
        let arguments: Vec<_> = arguments
            .map(|(name, it)| (name.as_str(), it.clone()))
            .collect();
        let id = self
            .session
            .add_plan(plan.clone(), &arguments)
            .map_err(|it| it.to_string())?;
        self.board.learn_needs(plan);
        self.check_present_types(plan);
        Ok(id)
    }

    /// States that came before a plan did could not be checked against it then.
    fn check_present_types(&mut self, plan: &Plan) -> Option<()> {
        for lookup in plan.lookups() {
            let (Some(name), Some(arguments)) = (&lookup.name, &lookup.arguments) else {
                continue;
            };
            let state = self.session.state_id(name, arguments)?;
            let (.., value) = self.session.executive().state(state)?;
            if let (None, Some(adapter)) =
                (value.convert(lookup.ty), self.board.freshness.setter(state))
            {
                self.board.links[adapter].reject_type(&format!("`{name}`"), value, lookup.ty);
            }
        }
        Some(())
    }

    /// Tells each launched plan's handle where it stands, and frees the plans that have finished.
    pub(super) fn publish_statuses(&mut self) {
        self.launches.retain_mut(|(id, launch)| {
            let Some(view) = self.session.executive().plan(*id) else {
                return false;
            };
            launch.publish(PlanStatus {
                id: Some(*id),
                state: view.state(NodeId::ROOT),
                outcome: view.outcome(NodeId::ROOT),
                failure: view.failure(NodeId::ROOT),
                error: None,
            });
            let is_finished = view.result().is_some();
            if is_finished {
                self.session.remove_plan(*id);
                self.board
                    .links
                    .iter_mut()
                    .for_each(|link| link.ledger.forget_plan(*id));
            }
            !is_finished
        });
    }

    /// Exits only the plans at fault, so that the others go on.
    pub(super) fn exit_livelocked(&mut self, livelock: &Livelock) {
        let mut nodes = livelock.nodes.clone();
        nodes.dedup_by_key(|(plan, _)| *plan);
        for (id, node) in nodes {
            if let Some(view) = self.session.executive().plan(id) {
                let path = view.plan().path(node);
                tracing::error!(
                    "{livelock}, so the plan of {} exits",
                    escape_for_terminal(&path)
                );
                self.board.answers.push(Input::Exit(id));
            }
        }
    }
}
