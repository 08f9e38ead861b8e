//! `gtrss completions`.

use anyhow::Result;
use clap::CommandFactory;

use super::{Command, console};

/// Print a script that completes gtrss's commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss completions bash > ~/.local/share/bash-completion/completions/gtrss")]
pub struct Completions {
    /// The shell
    #[arg(value_enum)]
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(&self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Command::command(), "gtrss", &mut script);
        console::print(String::from_utf8_lossy(&script).trim_end())
    }
}
