//! The library from a file to an answer: reading, one searcher for several methods, a GPU, DTSM and progress.
//!
//! ```sh
//! gtrss generate --trajectories 3000 --queries 60 --out out/small
//! cargo run --release --example tour out/small/data.csv out/small/queries.csv
//! ```

use std::error::Error;
use std::sync::Arc;

use gtrss::{Backend, DtsmOptions, Index, Method, Progress, ReadOptions, Reporter, SearchOptions, Trajectories};

/// The library prints nothing itself.
struct Printer;

impl Progress for Printer {
    fn begin(&self, stage: &str, _total: usize) {
        eprintln!("{stage}");
    }

    fn warn(&self, text: &str) {
        eprintln!("warning: {text}");
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<std::path::PathBuf> = std::env::args_os().skip(1).map(Into::into).collect();
    let [data, queries] = &paths[..] else { return Err("give two files: the data and the queries".into()) };
    let progress = Reporter::new(Arc::new(Printer));

    let mut reading = ReadOptions::default();
    reading.progress = progress.clone();
    let (index, _) = Index::load(data, &reading)?;
    let (queries, _) = Trajectories::load(queries, &reading)?;

    let mut options = SearchOptions::default();
    options.k = Some(3);
    options.progress = progress;
    let mut searcher = index.searcher(&options)?;
    for (method, backend) in
        [(Method::Exact, Backend::Auto), (Method::Graph, Backend::Auto), (Method::Scan, Backend::Gpu)]
    {
        options.method = method;
        options.compute.backend = backend;
        searcher = searcher.with_options(&options)?;
        let results = searcher.search(&queries)?;

        let scored: usize = results.answers().iter().map(|answer| answer.scored).sum();
        println!("{method} on {} scored {scored} trajectories", results.backend());
        for row in results.rows().take(3) {
            println!(
                "  {} {}..{} is {} from {}",
                row.trajectory_id, row.hit.start, row.hit.end, row.distance, row.query_id
            );
        }
    }

    let overlaps = index.dtsm(&queries, &DtsmOptions::default())?;
    if let Some(best) = overlaps.iter().max_by_key(|overlap| overlap.score) {
        println!("{} and {} share the most: DTSM gives {}", best.a_id, best.b_id, best.score);
    }
    Ok(())
}
