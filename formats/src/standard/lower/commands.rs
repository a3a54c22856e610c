//! Commands, and the statements that wait for the world: SynchronousCommand, Wait and handlers.

use exec_core::model::{
    Assignment, Body, Command, Expr, ExprKind, Lookup, Name, Node, NodeProperty, Operator,
    Resource, Signature, Timepoint, Variable,
};
use exec_core::{CommandHandle, Condition, Diagnostic, NodeState, Scalar, Span, Type};

use super::Lowering;
use super::build::{
    FINISHED, allow, fail_with_children, handle_test, helper, in_order, joined, own, reference,
    require, sibling, temporary, unary,
};
use crate::standard::parse::function_names;
use crate::standard::syntax::{Delay, Handler, SynchronousCommand};
use crate::walk::is_built_in;

const SEND_RETURN_VALUE: &str = "SendReturnValue";

/// An OnCommand adds an argument to SendReturnValue, which its declaration may not expect.
pub(super) fn admit_handle_argument(commands: &mut [Signature]) {
    for command in commands {
        if &*command.name == SEND_RETURN_VALUE && command.parameters.len() != 2 {
            command.parameters.clear();
            command.variadic = true;
        }
    }
}

impl Lowering<'_> {
    pub(super) fn command(&mut self, command: &mut Command, resources: Vec<Resource>) {
        let name = command.name.as_text().cloned();
        match (name.as_deref(), self.handlers.last_mut()) {
            (Some(SEND_RETURN_VALUE), Some(answers)) => {
                *answers = true;
                command
                    .arguments
                    .insert(0, request_handle(command.name.span).1);
            }
            (Some(name), _) if !is_built_in(name) => self.require_declaration(name, command),
            _ => {}
        }
        let types = self.commands.parameter_types(&command.name);
        self.infer_call(&mut command.name, &mut command.arguments, types);
        if let Some(result) = &mut command.result {
            self.infer_target(result);
        }
        command.resources = resources;
        for resource in &mut command.resources {
            self.infer(&mut resource.name, Type::STRING);
            self.infer(&mut resource.priority, Type::ANY);
            for bound in resource
                .lower_bound
                .iter_mut()
                .chain(&mut resource.upper_bound)
            {
                self.infer(bound, Type::ANY);
            }
            if let Some(release) = &mut resource.release_at_termination {
                self.infer(release, Type::BOOLEAN);
            }
        }
    }

    fn require_declaration(&mut self, name: &str, command: &Command) {
        if self.commands.of(&command.name).is_some() || !self.may_report() {
            return;
        }
        let declared = self
            .declarations
            .commands
            .iter()
            .map(|command| &*command.name);
        let functions = function_names().filter(|_| command.result.is_some());
        let error = Diagnostic::error(
            command.name.span,
            format!("the command `{name}` is not declared"),
        );
        self.diagnostics.push(if self.libraries.contains_key(name) {
            error.with_help(format!("it is a library: write `LibraryCall {name}(...)`"))
        } else if self.lookups.of(&command.name).is_some() {
            error.with_help(format!("it is a state: write `Lookup({name})`"))
        } else {
            error
                .with_help(format!(
                    "declare it at the top of the file, as in `Command {name}(...);`"
                ))
                .suggesting(
                    name,
                    declared
                        .chain(functions.map(|name| name as &str))
                        .chain(["print", "pprint"]),
                )
        });
    }

    pub(super) fn wait(&mut self, node: &mut Node, mut delay: Delay) {
        delay.tolerance.get_or_insert_with(|| delay.seconds.clone());
        let elapsed = self.time_test(Operator::GreaterOrEqual, delay, node.span);
        allow(node, Condition::End, elapsed);
    }

    /// Compares the time with the end of a delay from the node's start.
    fn time_test(&mut self, comparison: Operator, mut delay: Delay, span: Span) -> Expr {
        for amount in [&mut delay.seconds].into_iter().chain(&mut delay.tolerance) {
            self.infer(amount, Type::REAL);
        }
        let time = Lookup {
            name: Expr::literal("time", span),
            arguments: Vec::new(),
            on_change: true,
            tolerance: delay.tolerance,
        };
        let started = own(
            NodeProperty::Timepoint(NodeState::Executing, Timepoint::Start),
            span,
        );
        let end = Expr::operation(Operator::Add, [delay.seconds, started], span);
        Expr::operation(
            comparison,
            [Expr::new(ExprKind::Lookup(time.into()), span), end],
            span,
        )
    }

    pub(super) fn synchronous_command(
        &mut self,
        node: &mut Node,
        synchronous: SynchronousCommand,
        text: &Name,
        resources: Vec<Resource>,
    ) {
        let SynchronousCommand {
            mut command,
            checked,
            timeout,
        } = synchronous;
        let span = command.name.span;
        self.command(&mut command, resources);
        let in_time = timeout.map(|delay| {
            let span = delay.seconds.span;
            self.time_test(Operator::Less, delay, span)
        });
        let Some(mut target) = command.result.take() else {
            allow(node, Condition::End, succeeded(span));
            if checked {
                require(node, Condition::Post, succeeded(span));
            }
            if let Some(in_time) = in_time {
                require(node, Condition::Invariant, in_time);
            }
            node.body = Body::Command(command.into());
            return;
        };
        let declared = self.infer_target(&mut target);
        let (variable, result) = temporary("SynchronousCommand_temp", declared, target.span);
        let known = if declared.ty.array {
            Operator::AnyKnown
        } else {
            Operator::IsKnown
        };
        let arrived = unary(known, result.clone());
        command.result = Some(result.clone());

        let mut call = helper(
            "SynchronousCommand_cmd",
            span,
            text,
            Body::Command(command.into()),
        );
        allow(&mut call, Condition::End, succeeded(span));
        let mut invariants = Vec::from_iter(in_time);
        if checked {
            use CommandHandle::{Denied, Failed, InterfaceError};
            invariants.extend(
                [Denied, Failed, InterfaceError]
                    .map(|handle| handle_test(Operator::NotEqualInternal, handle, span)),
            );
            require(&mut call, Condition::Post, arrived.clone());
            fail_with_children(node);
        }
        if !invariants.is_empty() {
            require(
                &mut call,
                Condition::Invariant,
                joined(Operator::And, invariants, span),
            );
        }
        let assignment = Body::Assignment(
            Assignment {
                target,
                value: result,
            }
            .into(),
        );
        let mut store = helper("SynchronousCommand_assign", variable.span, text, assignment);
        require(&mut store, Condition::Start, arrived);
        node.variables.push(variable);
        node.body = Body::List(vec![call, store]);
    }

    fn handler_name(&mut self, name: &mut Expr) {
        let ty = self.infer(name, Type::STRING);
        if !Type::STRING.accepts(ty) {
            let message =
                format!("the name of a command or a message must be String, but this is {ty}");
            self.diagnostics.push(Diagnostic::error(name.span, message));
        }
    }

    pub(super) fn on_message(
        &mut self,
        node: &mut Node,
        Handler { mut name, body }: Handler,
        text: &Name,
    ) {
        self.handler_name(&mut name);
        // Inside an OnCommand, the usual name would hide the handle that SendReturnValue needs.
        let role = if self.handlers.is_empty() {
            "hdl"
        } else {
            "msg"
        };
        let (variable, handle) = temporary(role, Scalar::String.into(), name.span);
        let receive = fetch(
            "OnMessage_MsgWait",
            text,
            "ReceiveMessage",
            vec![name],
            handle,
        );
        node.variables.push(variable);
        fail_with_children(node);
        node.body = in_order(vec![receive, self.body(body)]);
    }

    pub(super) fn on_command(
        &mut self,
        node: &mut Node,
        mut parameters: Vec<Variable>,
        handler: Handler,
        text: &Name,
    ) {
        let Handler { mut name, body } = handler;
        let span = name.span;
        self.handler_name(&mut name);
        let (variable, handle) = request_handle(span);
        self.declare(&mut variable.clone());
        let received = unary(Operator::IsKnown, handle.clone());
        let mut children = vec![fetch(
            "CmdWait",
            text,
            "ReceiveCommand",
            vec![name],
            handle.clone(),
        )];
        for (index, parameter) in (0..).zip(&mut parameters) {
            self.declare(parameter);
            let arguments = vec![handle.clone(), Expr::literal(index, parameter.span)];
            let mut get = fetch(
                &format!("CmdGetParam_{index}"),
                text,
                "GetParameter",
                arguments,
                reference(parameter),
            );
            require(&mut get, Condition::Start, received.clone());
            children.push(get);
        }
        let fetched = children[1..]
            .iter()
            .map(|get| sibling(NodeProperty::Succeeded, get));
        let ready = match parameters.is_empty() {
            true => received,
            false => joined(Operator::And, fetched.collect(), span),
        };

        self.has_handler = true;
        self.handlers.push(false);
        let mut body = self.body(body);
        require(&mut body, Condition::Start, ready);
        let answer = (self.handlers.pop() == Some(false)).then(|| {
            let send = plain_command(
                SEND_RETURN_VALUE,
                vec![handle, Expr::literal(true, span)],
                None,
                span,
            );
            let mut answer = helper("OnCommandReturn", span, text, send);
            require(&mut answer, Condition::Start, sibling(FINISHED, &body));
            answer
        });
        children.extend([body].into_iter().chain(answer));
        node.variables
            .extend(parameters.into_iter().chain([variable]));
        fail_with_children(node);
        node.body = Body::List(children);
    }
}

/// The variable that identifies the request which an OnCommand serves.
fn request_handle(span: Span) -> (Variable, Expr) {
    temporary("hdl", Scalar::String.into(), span)
}

fn succeeded(span: Span) -> Expr {
    handle_test(Operator::EqualInternal, CommandHandle::Success, span)
}

fn plain_command(name: &str, arguments: Vec<Expr>, result: Option<Expr>, span: Span) -> Body {
    let name = Expr::literal(name, span);
    Body::Command(
        Command {
            name,
            arguments,
            result,
            resources: Vec::new(),
        }
        .into(),
    )
}

/// A command node that ends when its result has arrived, and fails unless the command succeeded.
fn fetch(role: &str, text: &Name, command: &str, arguments: Vec<Expr>, result: Expr) -> Node {
    let span = result.span;
    let awaited = match result.kind {
        ExprKind::Variable(_, Type { array: true, .. }) => Expr::operation(
            Operator::ArrayElement,
            [result.clone(), Expr::literal(0, span)],
            span,
        ),
        _ => result.clone(),
    };
    let mut node = helper(
        role,
        span,
        text,
        plain_command(command, arguments, Some(result), span),
    );
    allow(&mut node, Condition::End, unary(Operator::IsKnown, awaited));
    require(&mut node, Condition::Post, succeeded(span));
    node
}
