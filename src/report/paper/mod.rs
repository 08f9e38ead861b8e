//! The report of `gtrss reproduce`: the paper's claims with verdicts, each figure as CSV and SVG, and the page.

mod claims;
mod layouts;
mod sheets;
mod text;

use std::path::Path;

use clap::ValueEnum;

pub use self::layouts::method_names;
use super::document::{Block, Document};
use super::plot::{Svg, map};
use crate::error::Result;
use crate::experiment::paper::Store;
use crate::experiment::paper::figures::{FigureName, Point};
use crate::experiment::samples::Estimate;
use crate::io::{Sheet, remove_file, write_file};

/// A figure's points, each with what was measured there.
type Measured = [(Point, Option<Estimate>)];

pub const TITLE: &str = "The GTRSS paper's evaluation";

/// Every file that a report may have.
pub fn file_names() -> Vec<String> {
    let figures = FigureName::value_variants()
        .iter()
        .flat_map(|name| ["csv", "svg", "png"].map(|kind| format!("{}.{kind}", name.name())));
    figures.chain(["report.html", "README.md", "claims.csv", "map.svg", "map.png"].map(String::from)).collect()
}

/// Returns the claims and their verdicts.
pub fn write(store: &Store, folder: &Path, png: bool) -> Result<Sheet> {
    let text = |name: &str, text: String| write_file(&folder.join(name), |out| out.write_all(text.as_bytes()));
    let csv = |name: &str, sheet: &Sheet| write_file(&folder.join(format!("{name}.csv")), |out| sheet.write_csv(out));
    let picture = |name: &str, svg: &Svg| {
        let file = format!("{name}.svg");
        svg.save(&folder.join(&file))?;
        let path = folder.join(format!("{name}.png"));
        if png || path.exists() { svg.save_png(&path).map(|()| file) } else { Ok(file) }
    };

    let papers = claims::papers(store);
    let ours = claims::ours(store);
    csv("claims", &papers.iter().chain(&ours).map(claims::Claim::row).collect())?;
    let mut blocks = text::opening(store, &papers, &ours);
    for &name in &store.finished {
        let with_estimate = |point: Point| (point.clone(), store.estimate(&point));
        let measured: Vec<_> = name.points(&store.plan).into_iter().map(with_estimate).collect();
        csv(&name.name(), &sheets::csv(name, &measured, store))?;
        let (title, reading) = text::caption(name, &store.plan);
        blocks.extend([Block::Heading(title.into()), Block::Paragraph(reading)]);
        match layouts::figure(name, title, &measured, store) {
            Some(figure) => blocks.push(Block::Figure(picture(&name.name(), &figure.svg())?, figure)),
            None => {
                blocks.push(Block::Table { rows: sheets::table(name, &measured), marked: &[] });
                blocks.extend(text::of_learning(name, store).map(Block::Paragraph));
            }
        }
    }
    match &store.map {
        Some(map_data) => {
            let svg = map::svg(std::slice::from_ref(map_data));
            let description = "One query and its matches".to_owned();
            blocks.extend([Block::Heading(description.clone()), Block::Paragraph(text::MAP.into())]);
            blocks.push(Block::Picture { file: picture("map", &svg)?, description, svg });
        }
        None => ["map.svg", "map.png"].iter().try_for_each(|name| remove_file(&folder.join(name)))?,
    }
    blocks.extend(text::closing(&store.plan));

    let document = Document { title: format!("{TITLE}, on {}", text::data_name(&store.plan.config)), blocks };
    text("report.html", document.html())?;
    text("README.md", document.markdown())?;
    Ok(papers
        .iter()
        .chain(&ours)
        .map(|claim| vec![("verdict", claim.verdict.into()), ("claim", (&claim.says).into())])
        .collect())
}
