//! A matrix of distances, as CSV or in NumPy's format.

use std::io::{self, Write};

use crate::api::Matrix;
use crate::io::Cell;

pub fn write_csv(out: &mut dyn Write, Matrix { row_ids, column_ids, distances }: &Matrix) -> io::Result<()> {
    let names: Vec<_> = ["trajectory_id"].into_iter().chain(column_ids.iter().map(String::as_str)).collect();
    let row = |(id, distances): (&String, &[f64])| {
        [id.into()]
            .into_iter()
            .chain(distances.iter().map(|&distance| Cell::single(distance as f32)))
            .collect::<Vec<_>>()
    };
    crate::io::write_csv(out, &names, row_ids.iter().zip(distances.chunks(column_ids.len().max(1))).map(row))
}

/// Version 1.0 of the format is a magic number, a header that is padded to 64 bytes, and the values.
pub fn write_npy(out: &mut dyn Write, matrix: &Matrix) -> io::Result<()> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let shape = (matrix.row_ids.len(), matrix.column_ids.len());
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape:?}}}");
    let before = MAGIC.len() + size_of::<u16>();
    let length = (before + header.len() + 1).next_multiple_of(64) - before;
    out.write_all(MAGIC)?;
    out.write_all(&(length as u16).to_le_bytes())?;
    writeln!(out, "{header:width$}", width = length - 1)?;
    out.write_all(bytemuck::cast_slice(&matrix.distances))
}
