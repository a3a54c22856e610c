//! The limits of the live runtime.

/// Bytes in one line from a process, or in one MQTT message.
pub const MAX_MESSAGE_BYTES: usize = 16 << 20;

/// A message takes one place in its adapter's queue, and one more for each of these bytes.
pub const BYTES_PER_PLACE: usize = 1024;

/// Places for the distinct states that are kept beside a full queue. Past it, the sender waits.
pub const MAX_LATEST_PLACES: usize = 65_536;

/// Calls that wait for one adapter. Past it, a command ends with `COMMAND_INTERFACE_ERROR`.
pub const MAX_QUEUED_JOBS: usize = 1_000_000;

/// Subjects that one adapter is warned about. Past it, faults are only counted.
pub const MAX_WARNINGS: usize = 100;

/// Macro steps that a busy plan may take while input waits. Past it, they take turns.
pub const MAX_STEPS_BEFORE_INPUT: u64 = 64;

/// Lock-step rounds in a row in which time stands still and no node moves, before the run stalls.
pub const MAX_EMPTY_ROUNDS: u32 = 1000;

/// Places for the messages and commands that plans have yet to take or to answer. Past it, the
/// oldest are dropped and counted.
pub const MAX_MAIL_PLACES: usize = 65_536;

/// Bytes in one UDP datagram, which is what IPv4 can carry.
pub const MAX_DATAGRAM_BYTES: usize = 65_507;

/// Bytes in the checkpoint file. A change that would take it past this fails.
pub const MAX_CHECKPOINT_BYTES: usize = 64 << 20;
