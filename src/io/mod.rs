//! Files in and out.

mod formula;
mod index;
mod load;
mod lock;
mod model;
mod output;
mod read;
pub mod shards;
#[cfg(feature = "cli")]
mod sheet;
mod split;

pub use formula::unguard;
pub use index::{LossGuard, claim_index};
pub use load::load;
#[cfg(feature = "cli")]
pub use output::{claim, first_bytes, prepare_folder, remove_file, write_file};
pub use read::lists::read_ids;
pub use read::options::{ColumnChoice, DecimalMark, Encoding, TimeFormat, can_separate, check_split_gap};
pub use read::{Column, Input, ReadOptions, ReadReport, Table, Tally, Wanted, moment, quoted, read};
#[cfg(feature = "cli")]
pub use read::{STANDARD_INPUT, lists::Fields, lists::read_table};
#[cfg(feature = "cli")]
pub use sheet::{Cell, Row, Sheet, write_csv};
pub use split::split;
