//! `gtrss generate`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::console::{self, Meter};
use crate::io;
use crate::progress::Progress;
use crate::trajectory::city::{City, Series};

/// Write rides of the built-in, generated city as data.csv and queries.csv
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gtrss generate --trajectories 30000 --out out/city")]
pub struct Generate {
    /// How many rides of 90 to 300 points go into data.csv
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    trajectories: u32,
    /// How many rides of 30 to 90 points go into queries.csv
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..))]
    queries: u32,
    /// Fixes the roads and the rides
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR")]
    out: PathBuf,
}

impl Generate {
    pub fn run(&self) -> Result<()> {
        io::prepare_folder(&self.out)?;
        let (city, meter) = (City::new(self.seed), Meter::default());
        for (name, series, count) in
            [("data.csv", Series::Data, self.trajectories), ("queries.csv", Series::Queries, self.queries)]
        {
            let path = self.out.join(name);
            meter.begin(name, count as usize);
            io::write_file(&path, |out| {
                writeln!(out, "trajectory_id,t,x,y")?;
                for ride in city.rides(series, count as usize) {
                    ride.fixes().try_for_each(|(time, [x, y])| writeln!(out, "{},{time},{x},{y}", ride.id))?;
                    meter.advance(1);
                }
                Ok(())
            })?;
            console::note(format_args!("{}: {count} generated rides", path.display()));
        }
        Ok(())
    }
}
