//! The `multigrade` command.

fn main() -> std::process::ExitCode {
    multigrade::cli::main()
}
