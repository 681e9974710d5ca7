//! The `multigrade` command.

/// Training makes many short-lived matrices, and this hands them out faster than the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// MUMPS allocates through C, and cannot reuse what mimalloc holds back. Giving that up takes a quarter off a rank's peak.
#[cfg(feature = "mpi")]
fn return_freed_memory_at_once() {
    use std::ffi::{c_int, c_long};
    const PURGE_DELAY: c_int = 15;
    unsafe extern "C" {
        fn mi_option_set(option: c_int, value: c_long);
    }
    // SAFETY: the signature and the number are those of mimalloc.h, and no other thread has started.
    unsafe { mi_option_set(PURGE_DELAY, 0) }
}

fn main() -> std::process::ExitCode {
    #[cfg(feature = "mpi")]
    if multigrade::cli::launched_rank().is_some() {
        return_freed_memory_at_once();
    }
    multigrade::cli::main()
}
