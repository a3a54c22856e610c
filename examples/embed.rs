//! Runs SafeDrive against three closures.

fn main() -> Result<(), plexec::Error> {
    let plan = plexec::load("examples/safedrive/SafeDrive.ple")?;
    let runtime = plexec::Runtime::builder()
        .lookup("WheelStuck", |_| false)
        .command("TakePicture", |command| command.succeed())
        .command("Drive", |command| {
            println!("driving {} m", command.argument(0));
            command.succeed();
        })
        .build()?;
    let outcome = runtime.start(&plan, &[]).wait()?;
    println!("SafeDrive: {outcome}");
    Ok(())
}
