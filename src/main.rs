//! The `gtrss` command.

fn main() -> std::process::ExitCode {
    gtrss::cli::run(std::env::args_os()).into()
}
