//! A call's keywords, as the library's options. The defaults and the checks are the library's.

use std::fmt::Display;
use std::ops::Bound::Unbounded;
use std::path::PathBuf;
use std::str::FromStr;

use gtrss::{
    ColumnChoice, ComputeOptions, DtsmOptions, GraphOptions, IndexOptions, PassOptions, ReadOptions, SearchOptions,
    Subset, parse,
};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping, PyString};

type Any<'py> = Bound<'py, PyAny>;

/// Each group of options takes its own keywords, and any that are left over are a mistake.
pub struct Keywords<'py> {
    left: Bound<'py, PyDict>,
    known: Vec<&'static str>,
}

/// One of the data's own trajectories, as a query.
pub struct OwnQuery {
    /// The id as Python prints it.
    pub id: String,
    /// A whole float also stands for the integer, as it does in a DataFrame's column of ids.
    pub whole_id: Option<String>,
    pub points: parse::Points,
}

/// A value's text form. That of a sequence has `separator` between its items, with nothing for a `None`.
fn text(value: &Any, separator: &str) -> PyResult<String> {
    let Some(items) = value.try_iter().ok().filter(|_| !value.is_instance_of::<PyString>()) else {
        return value.str()?.extract();
    };
    let item = |item: PyResult<Any>| {
        item.and_then(|item| if item.is_none() { Ok(String::new()) } else { item.str()?.extract() })
    };
    Ok(items.map(item).collect::<PyResult<Vec<_>>>()?.join(separator))
}

/// The ids in a file, or in any collection.
fn listed_ids(ids: &Any) -> PyResult<Vec<String>> {
    if let Ok(path) = ids.extract::<PathBuf>() {
        return parse::ids(&path).map_err(crate::caller::exception);
    }
    let spell = ids.py().import("gtrss._inputs")?.getattr("spell")?;
    ids.try_iter()?.map(|id| spell.call1((id?,))?.extract()).collect()
}

fn invalid(name: &str, value: &Any, why: impl Display) -> PyErr {
    PyValueError::new_err(format!("invalid value {value:?} for {name}: {why}"))
}

/// Sets an option that has a default, if it was given.
fn set<T>(option: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *option = value;
    }
}

impl<'py> Keywords<'py> {
    /// Lets `take` have the keywords of a `Call`, and refuses those that it leaves.
    pub fn of<T>(call: &Any<'py>, take: impl FnOnce(&mut Self) -> PyResult<T>) -> PyResult<T> {
        let left = call.getattr("options")?.cast_into::<PyDict>()?.copy()?;
        let mut keywords = Self { left, known: Vec::new() };
        let options = take(&mut keywords)?;
        keywords.refuse_the_rest().map(|()| options)
    }

    fn refuse_the_rest(&self) -> PyResult<()> {
        for (name, value) in &self.left {
            let is_off = name.eq("graph")? && !value.is_truthy()?;
            if value.is_none() || is_off {
                continue;
            }
            let similar = name.py().import("difflib")?.call_method1("get_close_matches", (&name, &self.known, 1))?;
            let hint = similar.get_item(0).map_or(String::new(), |similar| format!("; did you mean {similar}?"));
            return Err(PyTypeError::new_err(format!("this call has no option {name}{hint}")));
        }
        Ok(())
    }

    /// A keyword that is `None` counts as left out.
    fn take(&mut self, name: &'static str) -> PyResult<Option<Any<'py>>> {
        self.known.push(name);
        let Some(value) = self.left.get_item(name)? else { return Ok(None) };
        self.left.del_item(name)?;
        Ok(Some(value).filter(|value| !value.is_none()))
    }

    /// Going by a value's text lets a number be of any of NumPy's types, or a string.
    fn parsed_by<T, E: Display>(
        &mut self,
        name: &'static str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> PyResult<Option<T>> {
        let Some(value) = self.take(name)? else { return Ok(None) };
        parse(&text(&value, ",")?).map(Some).map_err(|why| invalid(name, &value, why))
    }

    fn parsed<T: FromStr<Err: Display>>(&mut self, name: &'static str) -> PyResult<Option<T>> {
        self.parsed_by(name, str::parse)
    }

    fn switch(&mut self, name: &'static str) -> PyResult<bool> {
        self.take(name)?.map_or(Ok(false), |value| value.is_truthy())
    }

    pub fn reading(&mut self) -> PyResult<ReadOptions> {
        let mut options = ReadOptions::default();
        set(&mut options.columns, self.columns()?);
        options.coordinates = self.parsed("coordinates")?;
        options.encoding = self.parsed("encoding")?;
        options.delimiter = self.parsed_by("delimiter", parse::delimiter)?;
        options.decimal_mark = self.parsed("decimal_mark")?;
        options.time_format = self.parsed("time_format")?;
        options.split_gap = self.seconds("split_gap")?;
        options.strict = self.switch("strict")?;
        Ok(options)
    }

    fn columns(&mut self) -> PyResult<Option<ColumnChoice>> {
        let Some(value) = self.take("columns")? else { return Ok(None) };
        let choice = match value.cast::<PyMapping>() {
            Err(_) => text(&value, ",")?.parse(),
            Ok(mapping) => {
                let items: Vec<(Any, Option<Any>)> = mapping.items()?.extract()?;
                ColumnChoice::by_name(
                    items.iter().map(|(role, name)| (role.to_string(), name.as_ref().map(Any::to_string))),
                )
            }
        };
        choice.map(Some).map_err(|why| invalid("columns", &value, why))
    }

    fn seconds(&mut self, name: &'static str) -> PyResult<Option<f64>> {
        let Some(value) = self.take(name)? else { return Ok(None) };
        if value.hasattr("total_seconds")? {
            return value.call_method0("total_seconds")?.extract();
        }
        parse::duration(&text(&value, ",")?).map(Some).map_err(|why| invalid(name, &value, why))
    }

    fn compute(&mut self) -> PyResult<ComputeOptions> {
        let mut options = ComputeOptions::default();
        set(&mut options.backend, self.parsed("backend")?);
        options.adapter = self.parsed("adapter")?;
        options.gpu_shape = self.parsed("gpu_shape")?;
        options.threads = self.parsed("threads")?;
        Ok(options)
    }

    fn graph(&mut self) -> PyResult<GraphOptions> {
        let mut options = GraphOptions::default();
        options.neighbors = self.parsed("neighbors")?;
        options.similar_share = self.parsed("delta")?;
        options.alpha = self.parsed("alpha")?;
        options.candidates = self.parsed("candidates")?;
        options.entry_grid = self.parsed("entry_grid")?;
        options.entry_links = self.parsed("entry_links")?;
        options.seed = self.parsed("seed")?;
        Ok(options)
    }

    pub fn indexing(&mut self) -> PyResult<IndexOptions> {
        let mut options = IndexOptions::default();
        options.resample = self.parsed("resample")?;
        options.with_graph = self.switch("graph")?;
        options.graph = self.graph()?;
        options.compute = self.compute()?;
        Ok(options)
    }

    /// Takes only the metric and its parameters.
    pub fn distance(&mut self) -> PyResult<SearchOptions> {
        let mut options = SearchOptions::default();
        set(&mut options.metric, self.parsed("metric")?);
        set(&mut options.epsilon, self.parsed("epsilon")?);
        options.gap_point = self.parsed_by("gap_point", parse::position)?;
        Ok(options)
    }

    pub fn aligning(&mut self) -> PyResult<SearchOptions> {
        let mut options = self.distance()?;
        options.whole = self.switch("whole")?;
        Ok(options)
    }

    pub fn comparing(&mut self) -> PyResult<SearchOptions> {
        let mut options = self.distance()?;
        options.compute = self.compute()?;
        Ok(options)
    }

    pub fn passing(&mut self) -> PyResult<PassOptions> {
        let mut options = PassOptions::default();
        set(&mut options.tolerance, self.parsed("tolerance")?);
        set(&mut options.direction, self.parsed("direction")?);
        options.max_gap = self.seconds("max_gap")?;
        set(&mut options.sort, self.parsed("sort")?);
        options.subset = self.subset()?;
        options.threads = self.parsed("threads")?;
        Ok(options)
    }

    /// `from` is a word of Python's own, so it is spelled `from_`.
    fn subset(&mut self) -> PyResult<Subset> {
        let mut subset = Subset::default();
        subset.from = self.parsed("from_")?.or(self.parsed("from")?);
        subset.to = self.parsed("to")?;
        subset.ids = self.take("ids")?.map(|ids| listed_ids(&ids)).transpose()?;
        Ok(subset)
    }

    pub fn searching(&mut self) -> PyResult<SearchOptions> {
        let mut options = self.aligning()?;
        options.direction = self.parsed("direction")?;
        options.resample = self.parsed("resample")?;
        options.subset = self.subset()?;
        options.k = self.parsed("k")?;
        options.within = self.parsed("within")?;
        set(&mut options.method, self.parsed("method")?);
        set(&mut options.scorer, self.parsed("scorer")?);
        options.model = self.models()?;
        options.graph = self.graph()?;
        set(&mut options.beam, self.parsed("beam")?);
        options.filter.cell = self.parsed("cell")?;
        options.filter.radius = self.parsed("radius")?;
        options.compute = self.compute()?;
        Ok(options)
    }

    fn models(&mut self) -> PyResult<Vec<PathBuf>> {
        let Some(value) = self.take("model")? else { return Ok(Vec::new()) };
        value.extract().map(|path| vec![path]).or_else(|_| value.try_iter()?.map(|path| path?.extract()).collect())
    }

    pub fn query_range(&mut self) -> PyResult<parse::Points> {
        let Some(range) = self.take("query_range")? else { return Ok((Unbounded, Unbounded)) };
        parse::range(&text(&range, ":")?).map_err(|why| invalid("query_range", &range, why))
    }

    pub fn own_query(&mut self) -> PyResult<Option<OwnQuery>> {
        let has_range = self.left.get_item("query_range")?.is_some_and(|range| !range.is_none());
        let points = self.query_range()?;
        let Some(id) = self.take("query_id")? else {
            return if has_range {
                Err(PyValueError::new_err("query_range needs a query_id; give one"))
            } else {
                Ok(None)
            };
        };
        let is_float = id.hasattr("is_integer")? && !id.hasattr("__index__")?;
        let whole = id.extract::<f64>().ok().filter(|number| is_float && number.fract() == 0.0);
        Ok(Some(OwnQuery { id: text(&id, ",")?, whole_id: whole.map(|number| format!("{number:.0}")), points }))
    }

    pub fn overlapping(&mut self) -> PyResult<DtsmOptions> {
        let mut options = DtsmOptions::default();
        set(&mut options.alpha, self.parsed("alpha")?);
        options.compute = self.compute()?;
        Ok(options)
    }
}
