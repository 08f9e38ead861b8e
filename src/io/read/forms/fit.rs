//! Reads FIT, in which sports watches and bike computers record. A file is one trajectory.

use std::io::Read;

use crc::{CRC_16_ARC, Crc};
use rustyfit::profile::mesgdef::Record;
use rustyfit::profile::typedef::MesgNum;
use rustyfit::proto::{Message, Value};
use rustyfit::{Decoder, DecoderEvent, StreamingIterator};

use super::{MAX_HELD, too_large_to_hold};
use crate::io::read::ReadError;
use crate::io::read::builder::{Owner, TrajectoryBuilder};
use crate::io::read::values::time::Stamp;
use crate::trajectory::Coordinates;

/// FIT counts seconds from the last day of 1989, and angles in semicircles.
const EPOCH: f64 = 631_065_600.0;
const DEGREES_A_SEMICIRCLE: f64 = 180.0 / (1u32 << 31) as f64;
/// It is 0 over a whole file, whose last two bytes are that of the rest.
const CHECKSUM: Crc<u16> = Crc::<u16>::new(&CRC_16_ARC);

pub fn is_fit(start: &[u8]) -> bool {
    matches!(start.first(), Some(12 | 14)) && start.get(8..12) == Some(b".FIT")
}

/// A device that loses power leaves its file cut short. The points before the damage are kept, with a warning.
pub fn read(bytes: &mut dyn Read, builder: &mut TrajectoryBuilder) -> Result<(), ReadError> {
    let mut held = Vec::new();
    if bytes.take(MAX_HELD as u64).read_to_end(&mut held).map_err(|cause| builder.unreadable(cause))? == MAX_HELD {
        return Err(builder.fault(0, too_large_to_hold()).into());
    }
    let before = builder.points();
    // The crate's own check refuses sound files whose header has no checksum.
    let mut decoder = Decoder::builder().expand_components(false).checksum(false).build();
    let mut damage = (CHECKSUM.checksum(&held) != 0).then(|| "it fails its checksum".into());
    let mut events = decoder.stream(&held[..]);
    let mut records = 0;
    while let Some(event) = events.next() {
        match event {
            Ok(DecoderEvent::Message(message)) if message.num == MesgNum::RECORD => {
                records += 1;
                let Some(position) = position(message) else { continue };
                builder.expect(Coordinates::Degrees)?;
                builder.point(records, Owner::Ordered(""), position, Stamp::Date(time(message).unwrap_or(f64::NAN)))?;
            }
            Ok(_) => {}
            Err(why) => {
                damage = Some(why.to_string());
                break;
            }
        }
    }
    if let Some(why) = damage {
        let problem = format!("the FIT file is cut short or damaged ({why}); fetch it again, or repair it");
        builder.leave_out(records + 1, || problem)?;
    }
    builder.describe(before, "FIT".into());
    Ok(())
}

fn field(message: &Message, number: u8) -> Option<&Value> {
    message.fields.iter().find(|field| field.num == number).map(|field| &field.value)
}

/// A record that was made indoors, or before the first fix, has none.
fn position(record: &Message) -> Option<[f64; 2]> {
    let degrees = |number| match *field(record, number)? {
        Value::Int32(semicircles) if semicircles != i32::MAX => Some(f64::from(semicircles) * DEGREES_A_SEMICIRCLE),
        _ => None,
    };
    Some([degrees(Record::POSITION_LONG)?, degrees(Record::POSITION_LAT)?])
}

fn time(record: &Message) -> Option<f64> {
    match *field(record, Record::TIMESTAMP)? {
        Value::Uint32(seconds) if seconds != u32::MAX => Some(EPOCH + f64::from(seconds)),
        _ => None,
    }
}
