//! Which column of a table holds what.

use crate::io::read::options::{ReadOptions, Role};
use crate::trajectory::Coordinates::{self, Degrees, Planar};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Position {
    Axes([usize; 2]),
    /// A point, or a whole trajectory.
    Shape(usize),
}

/// How a position's two numbers are to be taken. The default takes them as they are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Notation {
    pub is_latitude_first: bool,
    /// So many units make a degree.
    pub scale: Option<f64>,
    /// The columns that say east or west, and north or south.
    pub hemispheres: Option<[usize; 2]>,
}

/// The columns that say whose a position is, and when.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels {
    /// The id is these columns joined. With none, the file is one trajectory.
    pub id: Vec<usize>,
    /// This is the id if those are empty in every row.
    pub spare_id: Option<usize>,
    /// The column that names a whole trajectory with no id.
    pub title: Option<usize>,
    pub time: Option<usize>,
    /// The day of `time`.
    pub date: Option<usize>,
    /// Whether `time` only orders the points.
    pub is_sequence: bool,
    /// Whether `time` is a time of day with no colons, such as 235950.
    pub is_compact: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Columns {
    pub labels: Labels,
    pub position: Position,
    pub notation: Notation,
    pub coordinates: Coordinates,
}

impl Notation {
    /// `field` gives each column's text.
    #[inline]
    pub fn apply<'a>(&self, numbers: [f64; 2], field: impl Fn(usize) -> &'a str) -> [f64; 2] {
        // Most files need nothing, and are read a twentieth sooner for not calling `convert` on each row.
        if *self == Self::default() { numbers } else { self.convert(numbers, field) }
    }

    #[inline(never)]
    fn convert<'a>(&self, [first, second]: [f64; 2], field: impl Fn(usize) -> &'a str) -> [f64; 2] {
        let mut position = if self.is_latitude_first { [second, first] } else { [first, second] };
        if let Some(scale) = self.scale {
            position = position.map(|units| units / scale);
        }
        for (degrees, column) in position.iter_mut().zip(self.hemispheres.into_iter().flatten()) {
            if field(column).starts_with(['S', 's', 'W', 'w']) {
                *degrees = -degrees.abs();
            }
        }
        position
    }
}

impl Columns {
    /// `roles` has a position, as `ColumnChoice` sees to.
    pub fn by_position(roles: &[Option<Role>], options: &ReadOptions) -> Self {
        let of = |role| roles.iter().position(|&given| given == Some(role));
        let axes = |kind| Some((Position::Axes([of(Role::Axis(0, kind))?, of(Role::Axis(1, kind))?]), kind));
        let shape = Position::Shape(of(Role::Shape).or(of(Role::LatLon)).unwrap_or(0));
        let (position, kind) = axes(Degrees).or(axes(Planar)).unwrap_or((shape, Degrees));
        let timed = Labels::timed(of(Role::Time), of(Role::Date), of(Role::Sequence));
        Self {
            labels: Labels { id: of(Role::Id).into_iter().collect(), ..timed },
            position,
            notation: Notation { is_latitude_first: of(Role::LatLon).is_some(), ..Notation::default() },
            coordinates: options.coordinates.unwrap_or(kind),
        }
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
        let Labels { id, spare_id, title, time, date, .. } = &self.labels;
        let others = [spare_id, title, time, date].into_iter().flatten();
        self.indices().iter().chain(id).chain(others).chain(self.notation.hemispheres.iter().flatten()).copied()
    }

    /// The roles, as `columns` would take them. Without `names`, columns are counted from 1.
    pub fn describe(&self, names: &[String], is_timed: bool) -> String {
        let roles = match self.position {
            Position::Axes(_) => &self.coordinates.names()[..],
            Position::Shape(_) if self.notation.is_latitude_first => &["latlon"],
            Position::Shape(_) => &["geometry"],
        };
        let position = roles.iter().zip(self.indices()).map(|(role, &index)| named(role, &[index], names));
        self.labels.describe(names, is_timed).into_iter().chain(position).collect::<Vec<_>>().join(", ")
    }
}

impl Labels {
    /// A date alone is a time, and a sequence counts only where there is none.
    pub fn timed(time: Option<usize>, date: Option<usize>, sequence: Option<usize>) -> Self {
        let is_sequence = time.or(date).is_none() && sequence.is_some();
        Self { time: time.or(date).or(sequence), date: time.and(date), is_sequence, ..Self::default() }
    }

    pub fn describe(&self, names: &[String], is_timed: bool) -> Vec<String> {
        let id = if self.id.is_empty() { "no id".into() } else { named("id", &self.id, names) };
        let times = [("date", self.date), (if self.is_sequence { "sequence" } else { "t" }, self.time)];
        let times = times.map(|(role, index)| index.map(|index| named(role, &[index], names)));
        [Some(id)].into_iter().chain(if is_timed { times } else { [None, Some("no time".into())] }).flatten().collect()
    }
}

/// A role with its columns, as in `id=user+trip`.
pub fn named(role: &str, indices: &[usize], names: &[String]) -> String {
    let name = |&index: &usize| names.get(index).cloned().unwrap_or_else(|| format!("column {}", index + 1));
    format!("{role}={}", indices.iter().map(name).collect::<Vec<_>>().join("+"))
}
