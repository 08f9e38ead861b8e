//! The `gtrss` command.

#[global_allocator]
static ALLOCATOR: gtrss::cli::Allocator = gtrss::cli::Allocator;

fn main() -> std::process::ExitCode {
    gtrss::cli::run(std::env::args_os()).into()
}
