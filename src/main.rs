//! The `multigrade` command.

/// Training makes many short-lived matrices, and this hands them out faster than the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    multigrade::cli::main()
}
