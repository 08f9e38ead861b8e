//! Which column holds what, from the names in a header.

use super::options::{ReadOptions, Role, Roles};
use super::quoted;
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
    eventtime ts unixtime epoch localtime zeit zeitstempel shapeptsequence";
const DATES: &str = "date gpsdate utcdate dateutc localdate datum";
/// No word of WKT is here, or a damaged value would pass for a name with a unit.
const SHAPES: &str = "geometry geom thegeom wkt wkb wkbgeometry polyline geojson coordinates";
const DEGREES: [&str; 2] = ["lon longitude lng long", "lat latitude"];
const PLANAR: [&str; 2] =
    ["x easting xcoord coordx xcoordinate posx pointx xm", "y northing ycoord coordy ycoordinate posy pointy ym"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Position {
    Axes([usize; 2]),
    /// A point, or a whole trajectory.
    Shape(usize),
}

/// The columns that say whose a position is, and when.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Labels {
    pub id: Option<usize>,
    /// The column that names a whole trajectory with no id.
    pub title: Option<usize>,
    pub time: Option<usize>,
    /// The day of `time`.
    pub date: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Columns {
    pub labels: Labels,
    pub position: Position,
    pub coordinates: Coordinates,
}

pub struct Header<'a> {
    names: &'a [String],
    keys: Vec<String>,
    options: &'a ReadOptions,
}

/// The words of a name, in lower case and without a unit in brackets: `gpsLat (deg)` has `gps` and `lat`.
fn words(name: &str) -> Vec<String> {
    let bare = name.split(['(', '[', '（']).find(|part| !part.trim().is_empty()).unwrap_or_default();
    let mut words = Vec::<String>::new();
    let mut last = ' ';
    for letter in bare.chars() {
        match words.last_mut() {
            _ if !letter.is_alphanumeric() => {}
            Some(word) if last.is_alphanumeric() && !(last.is_lowercase() && letter.is_uppercase()) => {
                word.extend(letter.to_lowercase());
            }
            _ => words.push(letter.to_lowercase().collect()),
        }
        last = letter;
    }
    words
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
    pub fn new(names: &'a [String], options: &'a ReadOptions) -> Self {
        Self { names, keys: names.iter().map(|name| key(name)).collect(), options }
    }

    /// `None` if this is no header. `lines` is a column that is known to hold shapes of whole trajectories.
    pub fn columns(&self, lines: Option<usize>) -> Result<Option<Columns>, String> {
        let has_named = |name: &String| self.names.iter().any(|own| same(own, name));
        match &self.options.columns.0 {
            Roles::ByPosition(roles) => return Ok(Some(Columns::by_position(roles, self.options))),
            Roles::ByName(named) if !named.iter().filter_map(|(_, name)| name.as_ref()).all(has_named) => {
                return Ok(None);
            }
            _ => {}
        }
        let is_named = |kind| (0..2).any(|axis| self.chosen(Role::Axis(axis, kind)).is_some());
        let mut shape =
            self.chosen(Role::Shape).unwrap_or(Ok(lines))?.filter(|_| !is_named(Degrees) && !is_named(Planar));
        let mut found = None;
        for kind in [Degrees, Planar] {
            if shape.is_none() && found.is_none() && (is_named(kind) || !is_named(Degrees) && !is_named(Planar)) {
                let axis = |axis| self.axis(axis, kind, is_named(kind));
                found = axis(0)?.zip(axis(1)?).filter(|(x, y)| x != y).map(|(x, y)| (Position::Axes([x, y]), kind));
            }
        }
        if found.is_none() && shape.is_none() && self.chosen(Role::Shape).is_none() {
            shape = self.listed(SHAPES)?;
        }
        let Some((position, kind)) = found.or(shape.map(|column| (Position::Shape(column), Degrees))) else {
            return Ok(None);
        };
        Ok(Some(Columns {
            labels: self.labels(matches!(position, Position::Shape(_)))?,
            position,
            coordinates: self.options.coordinates.unwrap_or(kind),
        }))
    }

    /// Beside a shape, two columns of times are its start and its end, and neither is used.
    pub fn labels(&self, beside_shape: bool) -> Result<Labels, String> {
        let id_of = |things: &'static str| {
            let is_id = |thing, ending| self.only(|index| self.keys[index].strip_prefix(thing) == Some(ending));
            let mut spellings = things.split(' ').flat_map(|thing| ID_ENDINGS.map(|ending| (thing, ending)));
            // A bare "order" is the place of a point.
            spellings
                .find_map(|(thing, ending)| {
                    is_id(thing, ending).transpose().filter(|_| (thing, ending) != ("order", ""))
                })
                .transpose()
        };
        let ids: [&dyn Fn() -> Found; 4] =
            [&|| id_of(TRIPS), &|| self.listed(TRIP_IDS), &|| id_of(VEHICLES), &|| self.listed(OTHER_IDS)];
        let stamped =
            || self.only(|index| ["timestamp", "datetime"].iter().any(|word| self.keys[index].contains(word)));
        let chosen_id = self.chosen(Role::Id);
        let chosen_time = self.chosen(Role::Time);
        let title = if chosen_id.is_some() { None } else { self.listed(TITLES).unwrap_or(None) };
        let time = chosen_time.clone().unwrap_or_else(|| {
            first_of(&[&|| self.listed(TIMES), &|| if beside_shape { stamped().or(Ok(None)) } else { stamped() }])
        })?;
        let date = match self.chosen(Role::Date) {
            Some(date) => date?,
            None if chosen_time == Some(Ok(None)) => None,
            None => self.listed(DATES)?.filter(|&date| Some(date) != time),
        };
        let id = chosen_id.unwrap_or_else(|| first_of(&ids))?;
        Ok(Labels { id, title, time: time.or(date), date: time.and(date) })
    }

    /// Beside an axis that the user named, any name for the other will do.
    fn axis(&self, axis: usize, kind: Coordinates, is_named: bool) -> Found {
        let has_word = |index: usize| {
            words(&self.names[index]).iter().any(|word| DEGREES[axis].split(' ').any(|known| known == word))
        };
        let degrees = || first_of(&[&|| self.listed(DEGREES[axis]), &|| self.only(has_word)]);
        let planar = || self.listed(PLANAR[axis]);
        self.chosen(Role::Axis(axis, kind)).unwrap_or_else(|| match kind {
            Degrees if is_named => first_of(&[&degrees, &planar]),
            Degrees => degrees(),
            _ if is_named => first_of(&[&planar, &degrees]),
            _ => planar(),
        })
    }

    /// What the user chose for a role, if anything.
    fn chosen(&self, role: Role) -> Option<Found> {
        let Roles::ByName(named) = &self.options.columns.0 else { return None };
        let Some(name) = &named.iter().find(|(named, _)| *named == role)?.1 else { return Some(Ok(None)) };
        let exactly = || self.only(|index| self.names[index] == *name);
        Some(first_of(&[&exactly, &|| self.only(|index| same(&self.names[index], name))]))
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

fn same(a: &str, b: &str) -> bool {
    a == b || !key(a).is_empty() && key(a) == key(b)
}

impl Columns {
    /// `roles` has a position, as `ColumnChoice` sees to.
    pub fn by_position(roles: &[Option<Role>], options: &ReadOptions) -> Self {
        let of = |role| roles.iter().position(|&given| given == Some(role));
        let axes = |kind| Some((Position::Axes([of(Role::Axis(0, kind))?, of(Role::Axis(1, kind))?]), kind));
        let (position, kind) =
            axes(Degrees).or(axes(Planar)).unwrap_or((Position::Shape(of(Role::Shape).unwrap_or(0)), Degrees));
        let time = of(Role::Time);
        let date = of(Role::Date);
        let labels = Labels { id: of(Role::Id), title: None, time: time.or(date), date: time.and(date) };
        Self { labels, position, coordinates: options.coordinates.unwrap_or(kind) }
    }

    /// The columns of the position.
    pub fn indices(&self) -> &[usize] {
        match &self.position {
            Position::Axes(both) => both,
            Position::Shape(one) => std::slice::from_ref(one),
        }
    }

    /// Every column that has a role.
    pub fn used(&self) -> impl Iterator<Item = usize> {
        let Labels { id, title, time, date } = self.labels;
        self.indices().iter().copied().chain([id, title, time, date].into_iter().flatten())
    }

    /// The roles, as `columns` would take them. Without `names`, columns are counted from 1.
    pub fn describe(&self, names: &[String], is_timed: bool) -> String {
        let roles = if self.indices().len() == 2 { &self.coordinates.names()[..] } else { &["geometry"] };
        let position = roles.iter().zip(self.indices()).map(|(role, &index)| named(role, index, names));
        self.labels.describe(names, is_timed).into_iter().chain(position).collect::<Vec<_>>().join(", ")
    }
}

impl Labels {
    pub fn describe(&self, names: &[String], is_timed: bool) -> Vec<String> {
        let id = self.id.map_or("no id".into(), |index| named("id", index, names));
        let times =
            [("date", self.date), ("t", self.time)].map(|(role, index)| index.map(|index| named(role, index, names)));
        [Some(id)].into_iter().chain(if is_timed { times } else { [None, Some("no time".into())] }).flatten().collect()
    }
}

fn named(role: &str, index: usize, names: &[String]) -> String {
    names.get(index).map_or_else(|| format!("{role}=column {}", index + 1), |name| format!("{role}={name}"))
}
