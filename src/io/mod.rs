//! Files in and out.

mod index;
#[cfg(feature = "cli")]
mod model;
mod output;
mod read;
pub mod shards;
mod sheet;

pub use index::is_index;
pub use output::{claim_folder, prepare_file, prepare_folder, remove_file, write_file};
pub use read::{
    Column, Fields, Input, ReadOptions, ReadReport, STANDARD_INPUT, Table, load, options, quoted, read, read_table,
};
pub use sheet::{Cell, Row, Sheet, unguard};
