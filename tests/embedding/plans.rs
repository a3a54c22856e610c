//! Plans that come and go in one executive.

use std::time::Duration;

use crossbeam_channel::unbounded;
use plexec::{Error, EventKind, FailureType, Loader, NodeState, Outcome, PlanError, Runtime};

use crate::{builder, handing_over, plan};

#[test]
fn a_plan_that_is_added_to_an_idle_executive_starts_at_once() {
    let (builder, printed) = builder();
    let runtime = builder.build().unwrap();
    let doubling = plan("Root: { In Integer n; pprint(2 * n); }");
    for n in 1..=3 {
        assert_eq!(
            runtime.start(&doubling, &[("n", n.into())]).wait(),
            Ok(Outcome::Success)
        );
    }
    assert_eq!(Vec::from_iter(printed.try_iter()), ["2", "4", "6"]);
}

#[test]
fn each_plan_has_its_own_status_and_one_can_be_cancelled() {
    let (builder, commands) = handing_over(Runtime::builder());
    let runtime = builder.build().unwrap();
    let going = plan("Root: { PostCondition Self.command_handle == COMMAND_SUCCESS; Go(); }");
    let [cancelled, failing, succeeding] =
        [(); 3].map(|()| (runtime.start(&going, &[]), commands.recv().unwrap()));

    cancelled.0.cancel();
    assert!(cancelled.1.wait_for_abort(Duration::MAX));
    assert_eq!(
        cancelled.0.status().result(),
        None,
        "its command has not stopped yet"
    );
    cancelled.1.fail();
    assert_eq!(cancelled.0.wait(), Ok(Outcome::Interrupted));

    failing.1.fail();
    assert_eq!(failing.0.wait(), Ok(Outcome::Failure));
    assert_eq!(
        failing.0.status().failure,
        Some(FailureType::PostConditionFailed)
    );

    assert_eq!(succeeding.0.status().state, NodeState::Finishing);
    assert_eq!(succeeding.0.wait_for(Duration::ZERO), None);
    assert!(!succeeding.1.is_aborted());
    succeeding.1.succeed();
    assert_eq!(succeeding.0.wait(), Ok(Outcome::Success));
}

#[test]
fn a_reply_for_a_plan_that_has_ended_is_dropped_and_counted() {
    let (builder, commands) = handing_over(Runtime::builder());
    let runtime = builder.build().unwrap();
    let first = runtime.start(&plan("Root: Go();"), &[]);
    let command = commands.recv().unwrap();
    command.report(plexec::CommandHandle::Accepted);
    assert_eq!(first.wait(), Ok(Outcome::Success));
    command.give(1);
    command.succeed();
    // Requests and replies share one queue, so the replies have been read when this ends.
    runtime.start(&plan("Root: {}"), &[]).wait().unwrap();
    assert_eq!(runtime.stop().unwrap().adapters[0].dropped_replies, 2);
}

#[test]
fn a_plan_that_never_pauses_holds_up_no_other() {
    let runtime = Runtime::builder().pushed("Done").mock().build().unwrap();
    let spinning = runtime.start(&plan("Root: { RepeatCondition true; Go(); }"), &[]);
    let waiting = runtime.start(
        &plan("Root: { StartCondition Lookup(Done); Wait 0.001; }"),
        &[],
    );
    runtime.set("Done", true);
    assert_eq!(waiting.wait(), Ok(Outcome::Success));
    assert_eq!(spinning.status().result(), None);
    runtime.stop().unwrap();
    assert_eq!(spinning.wait(), Ok(Outcome::Interrupted));
}

#[test]
fn a_plan_that_never_quiesces_is_exited_alone() {
    let runtime = Runtime::builder().pushed("Done").build().unwrap();
    let other = runtime.start(&plan("Root: { StartCondition Lookup(Done); }"), &[]);
    let looping = runtime.start(
        &plan("Root: Concurrence { Spin: { RepeatCondition true; } }"),
        &[],
    );
    assert_eq!(looping.wait(), Ok(Outcome::Interrupted));
    runtime.set("Done", true);
    assert_eq!(other.wait(), Ok(Outcome::Success));
}

#[test]
fn a_plan_with_an_unserved_name_or_a_wrong_argument_is_refused() {
    let runtime = Runtime::builder().build().unwrap();
    let refusal = |text, arguments| {
        runtime
            .start(&plan(text), arguments)
            .wait()
            .unwrap_err()
            .to_string()
    };
    assert!(refusal("Root: Go();", &[]).contains("test:2: nothing serves the command `Go`"));
    assert!(refusal("Root: { In Integer n; }", &[]).contains("`n`"));
}

#[test]
fn errors_in_files_have_their_places() {
    let error = Loader::default()
        .parse("bad.ple", "Root:\n{ x = 1; }")
        .unwrap_err();
    assert!(error.to_string().contains("bad.ple:2"), "{error}");
    assert!(matches!(
        plexec::load("no/such.plx"),
        Err(Error::Invalid(_))
    ));
    assert!(matches!(
        Runtime::builder().config_file("no/such.toml"),
        Err(Error::Invalid(_))
    ));
}

#[test]
fn nobody_waits_for_ever_on_a_stopped_executive() {
    let (builder, commands) = handing_over(Runtime::builder());
    let runtime = builder
        .stop_timeout(Duration::from_millis(10))
        .build()
        .unwrap();
    let (control, stuck) = (runtime.control(), runtime.start(&plan("Root: Go();"), &[]));
    let command = commands.recv().unwrap();
    drop(runtime);
    assert!(command.is_aborted());
    assert_eq!(stuck.wait(), Ok(Outcome::Interrupted));
    assert_eq!(
        control.start(&plan("Root: {}"), &[]).wait(),
        Err(PlanError::Stopped)
    );
}

#[test]
fn events_and_statuses_can_be_watched() {
    let (sender, seen) = unbounded();
    let (states, watcher) = (sender.clone(), move |event: &plexec::Event<'_>| {
        if let (EventKind::Command(call), Some(node)) = (event.kind, event.node) {
            sender.send(format!("{node} {}", call.name)).unwrap();
        }
    });
    let runtime = Runtime::builder().mock().on_event(watcher).build().unwrap();
    let on_status =
        move |status: &plexec::PlanStatus| states.send(status.state.to_string()).unwrap();
    runtime
        .control()
        .start_watched(&plan("Root: Concurrence { Task: Go(); }"), &[], on_status)
        .wait()
        .unwrap();
    assert_eq!(
        Vec::from_iter(seen.try_iter()),
        ["Root.Task Go", "EXECUTING", "FINISHED"]
    );
}

#[test]
fn a_watcher_that_panics_stops_the_executive_and_not_the_program() {
    let runtime = Runtime::builder()
        .on_event(|_| panic!("on purpose"))
        .build()
        .unwrap();
    assert_eq!(
        runtime.start(&plan("Root: {}"), &[]).wait(),
        Err(PlanError::Stopped)
    );
    assert_eq!(runtime.stop(), Err(Error::Panicked));
}

#[test]
fn a_configuration_file_gives_the_rover() {
    let (builder, printed) = builder();
    let runtime = builder
        .config_file("config/rover.toml")
        .unwrap()
        .build()
        .unwrap();
    let snapping =
        plan("Integer Command TakePicture; Root: { Integer n; n = TakePicture(); pprint(n); }");
    assert_eq!(runtime.start(&snapping, &[]).wait(), Ok(Outcome::Success));
    assert_eq!(printed.recv().unwrap(), "1");
}

#[test]
fn a_library_file_and_a_resource_file_show_in_the_trace() {
    let folder = tempfile::tempdir().unwrap();
    let (library, resources) = (folder.path().join("any.ple"), folder.path().join("limits"));
    let text = "Command Go; Lift: { Resource Name = \"arm\", Priority = 1; Go(); }";
    std::fs::write(&library, text).unwrap();
    std::fs::write(&resources, "arm 0.5").unwrap();
    let loader = Loader::default().library_file(library);
    let plan = loader.parse("test", "LibraryAction Lift; Root: LibraryCall Lift;");
    let (sender, trace) = unbounded();
    let builder = Runtime::builder().mock().trace_to(crate::Lines(sender));
    let runtime = builder.resource_file(resources).unwrap().build().unwrap();
    runtime.start(&plan.unwrap(), &[]).wait().unwrap();
    runtime.stop().unwrap();
    let trace: String = trace.try_iter().collect();
    assert!(trace.contains(r#""event":"deny""#), "{trace}");
}
