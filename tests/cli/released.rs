//! The flags and the columns that a release has offered. Add to them, and change nothing.

use crate::Folder;

const DATA: &str = "id,t,x,y\na,2024-05-31T08:00:00Z,0,0\na,2024-05-31T08:00:01.5Z,10,0\n=b,,0,90\n";

#[test]
fn every_command_keeps_its_flags() {
    let folder = Folder::with(&[]);
    for line in include_str!("released/flags.txt").lines() {
        let (command, flags) = line.split_once(' ').unwrap();
        let help = folder.ok(&format!("{command} -h"));
        let offered: Vec<_> =
            help.lines().flat_map(|line| line.split([' ', ',']).filter(|word| !word.is_empty()).take(2)).collect();
        assert!(flags.split(' ').all(|flag| offered.contains(&flag)), "{command} has lost one of {flags}");
    }
}

#[test]
fn a_search_keeps_its_text_in_every_format() {
    let folder = Folder::with(&[("d.csv", DATA), ("q.csv", "id,x,y\né,0,1\né,10,1.5\né,10,0\n")]);
    for format in ["table", "csv", "json", "geojson"] {
        let search = |flags| folder.ok(&format!("search d.csv --queries q.csv --format {format} {flags}"));
        let expected = std::fs::read_to_string(format!("tests/cli/released/search.{format}")).unwrap();
        assert_eq!(search("") + &search("--within 0"), expected);
    }
}

#[test]
fn dtsm_keeps_its_text_in_every_format() {
    let folder = Folder::with(&[("d.csv", DATA)]);
    for format in ["table", "csv", "json"] {
        let expected = std::fs::read_to_string(format!("tests/cli/released/dtsm.{format}")).unwrap();
        assert_eq!(folder.ok(&format!("dtsm d.csv d.csv --format {format}")), expected);
    }
}
