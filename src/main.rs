//! The `multigrade` command.

use multigrade_allocator::{Allocator, keep_freed_memory, return_freed_memory_at_once};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    match multigrade::cli::launched_rank() {
        Some(_) if cfg!(feature = "mpi") => return_freed_memory_at_once(),
        _ => keep_freed_memory(),
    }
    multigrade::cli::main()
}
