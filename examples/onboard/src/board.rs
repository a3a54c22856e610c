//! x86-64 Linux as the board. It gives a console, a timer and a way to halt, for the report alone.

use core::arch::{asm, global_asm};
use core::fmt;

const WRITE: usize = 1;
const CLOCK_GETTIME: usize = 228;
const EXIT_GROUP: usize = 231;
const STANDARD_OUTPUT: usize = 1;
const CLOCK_MONOTONIC: usize = 1;

// The kernel enters with an aligned stack, as a call needs it.
global_asm!(".globl _start", "_start: call {}", sym start);

extern "C" fn start() -> ! {
    exit(crate::exit_status())
}

/// The caller vouches for the memory that the arguments point to.
unsafe fn system_call(number: usize, [a, b, c]: [usize; 3]) -> isize {
    let result;
    // SAFETY: these are the registers that the kernel reads and changes.
    unsafe {
        asm!(
            "syscall",
            inlateout("rax") number => result, in("rdi") a, in("rsi") b, in("rdx") c,
            lateout("rcx") _, lateout("r11") _, options(nostack),
        );
    }
    result
}

pub fn exit(status: u8) -> ! {
    loop {
        // SAFETY: it is given no memory.
        unsafe { system_call(EXIT_GROUP, [status.into(), 0, 0]) };
    }
}

pub fn nanoseconds() -> u64 {
    let mut time = [0_u64; 2];
    // SAFETY: it writes the seconds and the nanoseconds, which `time` has room for.
    unsafe { system_call(CLOCK_GETTIME, [CLOCK_MONOTONIC, &raw mut time as usize, 0]) };
    time[0] * 1_000_000_000 + time[1]
}

pub struct Console;

impl fmt::Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let mut rest = text.as_bytes();
        while !rest.is_empty() {
            let arguments = [STANDARD_OUTPUT, rest.as_ptr() as usize, rest.len()];
            // SAFETY: it reads only `rest`.
            let written = unsafe { system_call(WRITE, arguments) };
            rest = &rest[usize::try_from(written).map_err(|_| fmt::Error)?..];
        }
        Ok(())
    }
}

// The compiler expects these of libc on this target; on a bare one it brings its own. They are not
// in Rust, where the optimiser would turn each loop into a call to the function itself.
global_asm!(
    ".globl memcpy, memmove, memset, memcmp, bcmp",
    "memmove:",
    "    mov rax, rdi",
    "    sub rax, rsi",
    "    cmp rax, rdx",
    "    jae memcpy", // Unless the target begins inside the source, which is then copied backwards.
    "2:  mov al, [rsi + rdx - 1]",
    "    mov [rdi + rdx - 1], al",
    "    dec rdx",
    "    jnz 2b",
    "memcpy:",
    "    mov rax, rdi",
    "    mov rcx, rdx",
    "    rep movsb",
    "    ret",
    "memset:",
    "    mov r8, rdi",
    "    mov eax, esi",
    "    mov rcx, rdx",
    "    rep stosb",
    "    mov rax, r8",
    "    ret",
    "memcmp:",
    "bcmp:",
    "    xor eax, eax",
    "    mov rcx, rdx",
    "    repe cmpsb",
    "    je 3f",
    "    sbb eax, eax",
    "    or eax, 1",
    "3:  ret",
);

// The `alloc` that ships for this target names the unwinder, which a panic here never starts.
global_asm!(
    ".globl _Unwind_Resume, rust_eh_personality",
    "_Unwind_Resume:",
    "rust_eh_personality: ud2",
);
