//! Adapters in the executive's own process.

use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, unbounded};
use plexec::adapter::{
    Abort, Adapter, AdapterError, Command, CommandAdapter, Limits, LookupRule, Port, Service,
    Startup,
};
use plexec::{Error, Outcome, Runtime};

use crate::{builder, plan};

/// Gives `Level`, and does as it is told with each command.
struct Scripted<F> {
    port: Option<Port>,
    execute: F,
}

impl<F: FnMut(Command, &Port) + Send + 'static> Adapter for Scripted<F> {
    fn start(&mut self, port: Port) -> Result<Startup, AdapterError> {
        port.set("Level", 5);
        self.port = Some(port);
        Ok(Startup::Ready)
    }

    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }
}

impl<F: FnMut(Command, &Port)> CommandAdapter for Scripted<F> {
    fn execute(&mut self, command: Command) {
        (self.execute)(command, self.port.as_ref().unwrap());
    }
}

fn scripted(execute: impl FnMut(Command, &Port) + Send + 'static) -> Service {
    Service::new(
        "scripted",
        Box::new(Scripted {
            port: None,
            execute,
        }),
    )
    .by_default()
}

fn assert_plan_recovers_from(service: Service) {
    let (builder, printed) = builder();
    let builder = builder
        .service(service)
        .command("Rescue", |command| command.succeed());
    let runtime = builder
        .stop_timeout(Duration::from_millis(50))
        .build()
        .unwrap();
    let recovering = plan(
        "Root: { pprint(Lookup(Level)); Task: Go();
           Recover: { StartCondition !isKnown(Lookup(Level)); Rescue(); }
           pprint(Task.command_handle, Recover.command_handle); }",
    );
    assert_eq!(runtime.start(&recovering, &[]).wait(), Ok(Outcome::Success));
    assert_eq!(
        Vec::from_iter(printed.try_iter()),
        ["5", "COMMAND_INTERFACE_ERROR COMMAND_SUCCESS"]
    );
    assert_eq!(runtime.stop().unwrap().adapters[0].failures, 1);
}

#[test]
fn the_plan_recovers_from_an_adapter_that_panics() {
    assert_plan_recovers_from(scripted(|_, _| panic!("on purpose")));
}

#[test]
fn the_plan_recovers_from_a_panic_on_an_adapters_own_thread() {
    assert_plan_recovers_from(scripted(|command, port| {
        let held = (command, port.clone());
        thread::spawn(move || {
            let _held = held;
            panic!("on purpose");
        });
    }));
}

#[test]
fn the_plan_recovers_from_an_adapter_that_hangs() {
    let mut service = scripted(|_, _| {
        loop {
            thread::park()
        }
    });
    service.limits.timeout = Some(Duration::from_millis(20));
    assert_plan_recovers_from(service);
}

#[test]
fn a_command_that_is_dropped_ends_with_an_interface_error() {
    let (builder, printed) = builder();
    let runtime = builder.command("Go", drop).build().unwrap();
    runtime.start(
        &plan("Root: { Task: Go(); pprint(Task.command_handle); }"),
        &[],
    );
    assert_eq!(printed.recv().unwrap(), "COMMAND_INTERFACE_ERROR");
}

#[test]
fn an_adapter_that_cannot_start_is_an_error() {
    struct Broken;
    impl Adapter for Broken {
        fn start(&mut self, _: Port) -> Result<Startup, AdapterError> {
            Err("no such device".into())
        }
    }
    let result = Runtime::builder()
        .service(Service::new("arm", Box::new(Broken)))
        .build();
    let expected = "adapter `arm` did not start: no such device";
    assert_eq!(result.err(), Some(Error::Startup(expected.into())));
}

/// Tells what it is given, and blocks in its first command until it is let go.
struct Slow {
    heard: Sender<String>,
    release: Receiver<()>,
}

impl Adapter for Slow {
    fn as_commands(&mut self) -> Option<&mut dyn CommandAdapter> {
        Some(self)
    }
}

impl CommandAdapter for Slow {
    fn execute(&mut self, command: Command) {
        self.heard
            .send(format!("go {}", command.argument(0)))
            .unwrap();
        let _ = self.release.recv();
        command.succeed();
    }

    fn abort(&mut self, abort: Abort) {
        self.heard.send("abort".into()).unwrap();
        abort.complete();
    }
}

#[test]
fn an_abort_overtakes_queued_work_but_not_its_own_command() {
    let ((tell, heard), (release, released)) = (unbounded(), unbounded());
    let slow = Service::new(
        "slow",
        Box::new(Slow {
            heard: tell,
            release: released,
        }),
    );
    let (builder, printed) = builder();
    let runtime = builder
        .service(slow.by_default())
        .pushed("Done")
        .build()
        .unwrap();
    let text = "Root: Concurrence { Go(1); Go(2); Third: { ExitCondition Lookup(Done); Go(3); }
        Tell: { StartCondition Third.state == FAILING; pprint(\"aborted\"); } }";
    let handle = runtime.start(&plan(text), &[]);
    assert_eq!(heard.recv().unwrap(), "go 1");
    runtime.set("Done", true);
    printed.recv().unwrap();
    drop(release);
    assert_eq!(handle.wait(), Ok(Outcome::Success));
    assert_eq!(Vec::from_iter(heard.try_iter()), ["go 3", "abort", "go 2"]);
}

#[test]
fn a_blocking_closure_sees_its_abort_and_delays_no_other() {
    let block = |command: Command| {
        command.wait_for_abort(Duration::MAX);
        command.fail();
    };
    let builder = Runtime::builder()
        .command("Go", block)
        .command("Rescue", |it| it.succeed());
    let runtime = builder.build().unwrap();
    let text = "Root: Concurrence { Long: { ExitCondition Short.state == FINISHED; Go(); } Short: Rescue(); }";
    assert_eq!(runtime.start(&plan(text), &[]).wait(), Ok(Outcome::Success));
    assert_eq!(runtime.stop().unwrap().adapters[0].abort_timeouts, 0);
}

#[test]
fn closures_serve_results_periodic_lookups_and_updates() {
    let (mut limits, mut rule) = (Limits::default(), LookupRule::default());
    (limits.read_timeout, rule.period) = (Duration::from_secs(60), Some(Duration::from_millis(1)));
    let ((sender, updates), mut level) = (unbounded(), 0);
    let rising = move |_: &[plexec::Value]| {
        level += 1;
        level
    };
    let runtime = Runtime::builder()
        .limits(limits)
        .command("Count", |command| command.succeed_with(7))
        .lookup("Level", rising)
        .lookup_rule("Level", rule)
        .lookup("Twice", |arguments| {
            arguments[0].as_real().map(|it| 2.0 * it)
        })
        .update("Report", move |update| {
            sender.send(update.pairs().to_vec()).unwrap()
        })
        .build()
        .unwrap();
    let text = "Real Lookup Twice(Real); Root: { Integer n; n = Count();
        Report: { StartCondition Lookup(Level) >= 3; Update twice = Lookup(Twice(n)); } }";
    assert_eq!(runtime.start(&plan(text), &[]).wait(), Ok(Outcome::Success));
    assert_eq!(updates.recv().unwrap(), [("twice".into(), 14.0.into())]);
}

#[test]
fn a_flood_from_many_threads_loses_no_state_and_no_reply() {
    let mut limits = Limits::default();
    limits.queue = 4;
    let builder = Runtime::builder().limits(limits).pushed("Level");
    let runtime = builder
        .command("Count", |command| command.succeed_with(1))
        .build()
        .unwrap();
    let text = "Root: { Integer sum = 0; Integer n; PostCondition sum == 200;
        for (Integer i = 0; i < 200; i + 1) { n = Count(); sum = sum + n; } }";
    let counting = runtime.start(&plan(text), &[]);
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| (0..2000).for_each(|level| runtime.set("Level", level)));
        }
    });
    assert_eq!(counting.wait(), Ok(Outcome::Success));
    runtime.start(&plan("Root: {}"), &[]).wait().unwrap();
    let program = runtime.stop().unwrap().adapters.pop().unwrap();
    assert_eq!(program.messages, 1 + 6000, "its `ready` and its states");
    assert!(program.most_queued_in <= 4 + 3, "{program:?}");
}
