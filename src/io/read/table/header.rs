//! What the names in a header say of its columns.

use super::columns::{Columns, Labels, Notation, Position};
use crate::io::read::options::{ReadOptions, Role, Roles};
use crate::io::read::quoted;
use crate::trajectory::Coordinates::{self, Degrees, Planar};

// Names are compared as `key` gives them. Within a list, the earlier wins.
/// What an id may be of: first a trip, and then a vehicle. Each may have one of `ID_ENDINGS`.
const TRIPS: &str = "trajectory traj trip tripleg ride journey voyage flight order query shape";
const VEHICLES: &str = "vehicle veh mmsi taxi cab car bus truck bike ship vessel icao24 driver individual individuallocal \
    animal taglocal tag device imei tracker user person plate";
const ID_ENDINGS: [&str; 8] = ["id", "", "identifier", "uuid", "number", "no", "nr", "name"];
const TRIP_IDS: &str = "trackid trackfid trackname tid";
/// A bare track may be a heading, and a route is shared by many trips.
const OTHER_IDS: &str = "uid id routeid track";
/// These name a line, but would part points.
const TITLES: &str = "name title route routename fid";
const TIMES: &str = "t timestamp datetime basedatetime time trackedat recordedat timeutc utctime utc gpstime fixtime \
    eventtime ts unixtime epoch localtime zeit zeitstempel";
const SEQUENCES: &str = "shapeptsequence";
const DATES: &str = "date gpsdate utcdate dateutc localdate datum";
/// No word of WKT is here, or a damaged value would pass for a name with a unit.
const SHAPES: &str = "geometry geom thegeom wkt wkb wkbgeometry polyline geojson coordinates";
/// These are taken only if their values bear it out.
const PLACES: &str = "position location";
/// Beside `x` and `y`, these say that the pair is a position.
const PLACE_PREFIXES: &str = "pos position location utm centre center";
const DEGREES: [&str; 2] = ["lon longitude lng long", "lat latitude"];
const PLANAR: [&str; 2] =
    ["x easting xcoord coordx xcoordinate posx pointx xm", "y northing ycoord coordy ycoordinate posy pointy ym"];

/// Two columns could mean the same.
#[derive(Debug)]
pub enum Doubt {
    Position(String),
    Other(String),
}

#[derive(Clone)]
pub struct Header<'a> {
    names: &'a [String],
    /// The names from here on are those of `key=value` folders.
    width: usize,
    words: Vec<Vec<String>>,
    keys: Vec<String>,
    options: &'a ReadOptions,
}

/// The words of a name, in lower case and without a unit in brackets: `GPSLat (deg)` has `gps` and `lat`.
fn words(name: &str) -> Vec<String> {
    let bare = name.split(['(', '[', '（']).find(|part| !part.trim().is_empty()).unwrap_or_default();
    let mut words = Vec::<String>::new();
    let mut last = ' ';
    for (letter, next) in bare.chars().zip(bare.chars().skip(1).chain([' '])) {
        let starts_word =
            !last.is_alphanumeric() || letter.is_uppercase() && (last.is_lowercase() || next.is_lowercase());
        match words.last_mut() {
            _ if !letter.is_alphanumeric() => {}
            Some(word) if !starts_word => word.extend(letter.to_lowercase()),
            _ => words.push(letter.to_lowercase().collect()),
        }
        last = letter;
    }
    words
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn key(name: &str) -> String {
    words(name).concat()
}

/// The axis that a name stands for, if it is a plain one.
#[cfg(feature = "parquet")]
pub fn axis_of(name: &str) -> Option<usize> {
    (0..2).find(|&axis| {
        DEGREES[axis].split(' ').chain(PLANAR[axis].split(' ')).any(|known| known.eq_ignore_ascii_case(name))
    })
}

type Found = Result<Option<usize>, String>;

/// The first search that finds something, or fails.
fn first_of(searches: &[&dyn Fn() -> Found]) -> Found {
    searches.iter().find_map(|search| search().transpose()).transpose()
}

impl<'a> Header<'a> {
    /// The first `width` of the names are the table's own.
    pub fn new(names: &'a [String], width: usize, options: &'a ReadOptions) -> Self {
        let words: Vec<_> = names.iter().map(|name| words(name)).collect();
        Self { names, width, keys: words.iter().map(|words| words.concat()).collect(), words, options }
    }

    /// `None` if this is no header. `lines` is a column that is known to hold shapes of whole trajectories.
    pub fn columns(&self, lines: Option<usize>) -> Result<Option<Columns>, Doubt> {
        let lacks = |(role, name): &(Role, Option<String>)| {
            name.as_ref().is_some_and(|name| match role {
                Role::Id => self.joined(name).is_ok_and(|columns| columns.is_empty()),
                _ => self.called(name) == Ok(None),
            })
        };
        match &self.options.columns.0 {
            Roles::ByPosition(roles) => return Ok(Some(Columns::by_position(roles, self.options))),
            Roles::ByName(named) if named.iter().any(lacks) => return Ok(None),
            _ => {}
        }
        let Some((position, kind)) = self.position(lines).map_err(Doubt::Position)? else { return Ok(None) };
        let coordinates = self.options.coordinates.unwrap_or(kind);
        let labels = self.labels(matches!(position, Position::Shape(_))).map_err(Doubt::Other)?;
        Ok(Some(Columns { labels, position, notation: self.notation(position, coordinates), coordinates }))
    }

    fn position(&self, lines: Option<usize>) -> Result<Option<(Position, Coordinates)>, String> {
        let is_named = |kind| (0..2).any(|axis| self.is_chosen(Role::Axis(axis, kind)));
        let has_named_axes = is_named(Degrees) || is_named(Planar);
        let chosen_shape = self.chosen(Role::Shape).or(self.chosen(Role::LatLon));
        let as_shape = |column| (Position::Shape(column), Degrees);
        if let Some(column) = chosen_shape.clone().unwrap_or(Ok(lines))?.filter(|_| !has_named_axes) {
            return Ok(Some(as_shape(column)));
        }
        for kind in [Degrees, Planar].into_iter().filter(|&kind| is_named(kind) || !has_named_axes) {
            let axis = |axis| self.axis(axis, kind, is_named(kind));
            if let Some((x, y)) = axis(0)?.zip(axis(1)?).filter(|(x, y)| x != y) {
                return Ok(Some((Position::Axes([x, y]), kind)));
            }
        }
        let shapes: [&dyn Fn() -> Found; 4] = [
            &|| self.listed(SHAPES),
            &|| self.only(|index| self.first_axis(index).is_some()),
            &|| self.only(|index| self.keys[index].ends_with("polyline")),
            &|| self.listed(PLACES),
        ];
        Ok(if chosen_shape.is_some() { None } else { first_of(&shapes)?.map(as_shape) })
    }

    fn notation(&self, position: Position, coordinates: Coordinates) -> Notation {
        let scale = |index: usize| {
            let exponent = self.words[index].last()?.strip_prefix('e')?.parse().ok()?;
            (coordinates == Degrees && (5..=7).contains(&exponent)).then(|| 10f64.powi(exponent))
        };
        match position {
            Position::Axes([x, y]) => {
                Notation { scale: scale(x).filter(|_| scale(x) == scale(y)), ..Notation::default() }
            }
            Position::Shape(index) => {
                let says_so = !self.is_chosen(Role::Shape) && self.first_axis(index) == Some(1);
                Notation { is_latitude_first: self.is_chosen(Role::LatLon) || says_so, ..Notation::default() }
            }
        }
    }

    /// The first axis of a name that has both, as `latlng` does.
    pub fn first_axis(&self, index: usize) -> Option<usize> {
        let key = self.keys.get(index)?;
        (0..2).find(|&axis| {
            let rests = DEGREES[1 - axis].split(' ').filter_map(|second| key.strip_suffix(second));
            rests.into_iter().any(|rest| DEGREES[axis].split(' ').any(|first| rest.ends_with(first)))
        })
    }

    /// Beside a shape, two columns of times are its start and its end, and neither is used.
    pub fn labels(&self, beside_shape: bool) -> Result<Labels, String> {
        // A folder's date is too coarse to order points by.
        let own = &self.without(|index| index >= self.width);
        let stamped = || own.only(|index| ["timestamp", "datetime"].iter().any(|word| own.keys[index].contains(word)));
        let time = match self.chosen(Role::Time) {
            Some(time) => time?,
            None if self.is_chosen(Role::Sequence) => None,
            None => {
                first_of(&[&|| own.listed(TIMES), &|| if beside_shape { stamped().or(Ok(None)) } else { stamped() }])?
            }
        };
        let is_untimed = time.is_none() && (self.is_chosen(Role::Time) || self.is_chosen(Role::Sequence));
        let unless_untimed = |names| if is_untimed { Ok(None) } else { own.listed(names) };
        let date = self.chosen(Role::Date).unwrap_or_else(|| unless_untimed(DATES))?.filter(|&date| Some(date) != time);
        let sequence = self.chosen(Role::Sequence).unwrap_or_else(|| unless_untimed(SEQUENCES))?;
        let timed = Labels::timed(time, date, sequence);
        if let Some(name) = self.choice(Role::Id) {
            return Ok(Labels { id: name.as_ref().map_or(Ok(Vec::new()), |name| self.joined(name))?, ..timed });
        }
        let id = self.id()?;
        Ok(Labels {
            id: id.into_iter().collect(),
            spare_id: id.and_then(|id| self.id_besides(id)),
            title: self.listed(TITLES).unwrap_or(None),
            ..timed
        })
    }

    fn id(&self) -> Found {
        let id_of = |things: &'static str| {
            let is_id = |thing, ending| self.only(|index| self.keys[index].strip_prefix(thing) == Some(ending));
            let spellings = things.split(' ').flat_map(|thing| ID_ENDINGS.map(|ending| (thing, ending)));
            // A bare "order" is the place of a point.
            let mut spellings = spellings.filter(|&spelling| spelling != ("order", ""));
            spellings.find_map(|(thing, ending)| is_id(thing, ending).transpose()).transpose()
        };
        first_of(&[&|| id_of(TRIPS), &|| self.listed(TRIP_IDS), &|| id_of(VEHICLES), &|| self.listed(OTHER_IDS)])
    }

    /// The id that the header would have without this column.
    pub fn id_besides(&self, column: usize) -> Option<usize> {
        self.without(|index| index == column).id().ok()?
    }

    /// Whether a name might be that of an id.
    pub fn may_be_id(&self, index: usize) -> bool {
        let has_ending = self.words[index].last().is_some_and(|word| ID_ENDINGS.contains(&word.as_str()));
        let key = &self.keys[index];
        has_ending || key.ends_with("id") && !key.ends_with("valid") || is_among(key, "hex icao callsign")
    }

    pub fn key(&self, index: usize) -> &str {
        &self.keys[index]
    }

    pub fn words(&self, index: usize) -> &[String] {
        &self.words[index]
    }

    /// Whether a column was taken for the position only because it is called something like `location`.
    pub fn is_vague(&self, index: usize) -> bool {
        is_among(&self.keys[index], PLACES)
    }

    /// Whether a column has the words before this one's last, and then `ending`: `stop_id` beside `stop_lat`.
    pub fn has_sibling(&self, index: usize, ending: &str) -> bool {
        let prefix = self.words[index].split_last().map(|(_, prefix)| prefix.concat()).unwrap_or_default();
        !prefix.is_empty() && self.keys.contains(&(prefix + ending))
    }

    fn without(&self, is_hidden: impl Fn(usize) -> bool) -> Self {
        let mut fewer = self.clone();
        (0..self.names.len()).filter(|&index| is_hidden(index)).for_each(|index| fewer.keys[index].clear());
        fewer
    }

    /// Beside an axis that the user named, any name for the other will do.
    fn axis(&self, axis: usize, kind: Coordinates, is_named: bool) -> Found {
        let is_word = |word: &String| is_among(word, DEGREES[axis]);
        let is_own = |index: usize| self.first_axis(index).is_none();
        let has_word = |index: usize| self.words[index].iter().any(is_word) && is_own(index);
        let ends_in_word = |index: usize| self.words[index].last().is_some_and(is_word) && is_own(index);
        // `GPSLatitudeRef` goes with `GPSLatitude`, and is no rival to it.
        let is_rival = |index: usize| {
            let extends = |other: usize| other != index && self.keys[index].starts_with(&self.keys[other]);
            has_word(index)
                && (ends_in_word(index) || !(0..self.names.len()).any(|other| ends_in_word(other) && extends(other)))
        };
        let degrees = || first_of(&[&|| self.listed(DEGREES[axis]), &|| self.only(is_rival)]);
        // An accelerometer has an x and a y too.
        let is_prefixed = |index: usize| match &self.words[index][..] {
            [.., prefix, last] if last == ["x", "y"][axis] => {
                is_among(prefix, PLACE_PREFIXES) || self.has_sibling(index, "id")
            }
            _ => false,
        };
        let planar = || first_of(&[&|| self.listed(PLANAR[axis]), &|| self.only(is_prefixed)]);
        self.chosen(Role::Axis(axis, kind)).unwrap_or_else(|| match kind {
            Degrees if is_named => first_of(&[&degrees, &planar]),
            Degrees => degrees(),
            _ if is_named => first_of(&[&planar, &degrees]),
            _ => planar(),
        })
    }

    /// The name that the user gave a role, if the role was mentioned.
    fn choice(&self, role: Role) -> Option<&'a Option<String>> {
        let Roles::ByName(named) = &self.options.columns.0 else { return None };
        named.iter().find(|(named, _)| *named == role).map(|(_, name)| name)
    }

    pub fn is_chosen(&self, role: Role) -> bool {
        matches!(self.options.columns.0, Roles::ByPosition(_)) || self.choice(role).is_some()
    }

    fn chosen(&self, role: Role) -> Option<Found> {
        Some(self.choice(role)?.as_ref().map_or(Ok(None), |name| self.called(name)))
    }

    fn called(&self, name: &str) -> Found {
        let key = key(name);
        let exactly = || self.only(|index| self.names[index] == name);
        first_of(&[&exactly, &|| self.only(|index| !key.is_empty() && self.keys[index] == key)])
    }

    /// The columns of `a+b`, or else the one with that whole name. It is empty if there are neither.
    fn joined(&self, name: &str) -> Result<Vec<usize>, String> {
        let parts: Option<Vec<_>> = name.split('+').map(|part| self.called(part.trim())).collect::<Result<_, _>>()?;
        match parts.filter(|_| !self.names.iter().any(|own| own == name)) {
            Some(parts) => Ok(parts),
            None => Ok(self.called(name)?.into_iter().collect()),
        }
    }

    fn listed(&self, keys: &str) -> Found {
        keys.split(' ').find_map(|key| self.only(|index| self.keys[index] == key).transpose()).transpose()
    }

    fn only(&self, fits: impl Fn(usize) -> bool) -> Found {
        let mut indices = (0..self.names.len()).filter(|&index| fits(index));
        match (indices.next(), indices.next()) {
            (Some(a), Some(b)) => Err(format!(
                "two columns, {} and {}, could mean the same; choose with {}, or rename one",
                quoted(&self.names[a]),
                quoted(&self.names[b]),
                self.options.columns_option()
            )),
            (first, _) => Ok(first),
        }
    }
}
