//! `gtrss._native`: hands each call to the library. `gtrss/_native.pyi` has its types.
//!
//! Every function takes a `Call` of `_calls.py`, which has the keywords and hears the news.

mod caller;
mod hits;
mod inputs;
mod keywords;
mod searchers;

#[global_allocator]
static ALLOCATOR: gtrss::cli::Allocator = gtrss::cli::Allocator;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;
    use std::sync::Arc;

    use gtrss::{Error, Shard, Trajectories};
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use pyo3::types::PyDict;

    use crate::caller::{Caller, exception, run};
    use crate::hits;
    use crate::inputs::Given;
    use crate::keywords::{Keywords, OwnQuery};
    use crate::searchers::Searchers;

    type Any<'py> = Bound<'py, PyAny>;
    /// A shard's number, its set's count, and its set.
    type Tag = Option<(u32, u32, u64)>;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyclass(frozen)]
    struct Index(Arc<Searchers>);

    #[pymethods]
    impl Index {
        #[new]
        fn new(call: &Any, data: &Any) -> PyResult<Self> {
            let (reading, mut options) =
                Keywords::of(call, |keywords| Ok((keywords.reading()?, keywords.indexing()?)))?;
            let data = Given::new(data)?;
            run(call, move |caller| {
                options.progress = caller.reporter();
                options.check()?;
                let mut index = data.load_index(&reading, &caller)?;
                index.build(&options)?;
                Ok(Self(Searchers::new(index).into()))
            })
        }

        #[staticmethod]
        fn open(call: &Any, path: PathBuf) -> PyResult<Self> {
            run(call, |_| Ok(Self(Searchers::new(gtrss::Index::open(path)?).into())))
        }

        fn save(&self, call: &Any, path: PathBuf) -> PyResult<()> {
            let index = self.0.index.clone();
            run(call, move |_| index.save(path))
        }

        /// Returns the columns, and the most rows that a query may have.
        fn search<'py>(&self, call: &Any<'py>, queries: Option<&Any>) -> PyResult<(Bound<'py, PyDict>, usize)> {
            let (reading, mut options, own) =
                Keywords::of(call, |keywords| Ok((keywords.reading()?, keywords.searching()?, keywords.own_query()?)))?;
            let most_hits = options.most_hits();
            let searchers = self.0.clone();
            let results = match (queries.map(Given::new).transpose()?, own) {
                (Some(queries), None) => run(call, move |caller| {
                    options.progress = caller.reporter();
                    let queries = queries.load_queries(&reading, searchers.index.coordinates(), &caller)?;
                    searchers.index.check_queries(&queries)?;
                    searchers.get(&options)?.search(&queries)
                }),
                (None, Some(OwnQuery { id, whole_id, points })) => run(call, move |caller| {
                    options.progress = caller.reporter();
                    let id = whole_id.filter(|whole| searchers.index.ids().any(|known| known == whole)).unwrap_or(id);
                    searchers.get(&options)?.search_by_id(&id, points)
                }),
                _ => Err(PyValueError::new_err("give either queries or a query_id")),
            }?;
            Ok((hits::columns(call.py(), &results)?, most_hits))
        }

        fn about(&self) -> (usize, usize, String, Tag) {
            let index = &self.0.index;
            let tag = index.shard().map(|shard| (shard.number, shard.count, shard.set));
            (index.len(), index.point_count(), index.coordinates().to_string(), tag)
        }
    }

    /// Reads one trajectory from each input, and gives `work` the first with an index of the second.
    fn with_pair<'py, O: Send + 'static, T: Send + 'static>(
        call: &Any<'py>,
        inputs: [&Any; 2],
        options: fn(&mut Keywords<'py>) -> PyResult<O>,
        work: fn(&Trajectories, &gtrss::Index, O, &Arc<Caller>) -> Result<T, Error>,
    ) -> PyResult<T> {
        let (reading, options) = Keywords::of(call, |keywords| Ok((keywords.reading()?, options(keywords)?)))?;
        let first = Given::new(inputs[0])?;
        let second = Given::new(inputs[1])?;
        run(call, move |caller| {
            let second = second.load_index(&reading, &caller)?;
            let first = first.load_queries(&reading, second.coordinates(), &caller)?;
            second.check_queries(&first)?;
            match (first.ids().len(), second.len()) {
                (1, 1) => work(&first, &second, options, &caller),
                (a, b) => {
                    Err(Error::Usage(format!("these have {a} and {b} trajectories; give one each, or search an Index")))
                }
            }
        })
    }

    #[pyfunction]
    fn distance(call: &Any, query: &Any, track: &Any) -> PyResult<f64> {
        with_pair(call, [query, track], Keywords::distance, |query, track, options, _| {
            track.distance(&query.positions()[0], 0, &options)
        })
    }

    /// Returns the start, the end and the distance, unless the options rule the track out.
    #[pyfunction]
    fn best_match(call: &Any, query: &Any, track: &Any) -> PyResult<Option<(usize, usize, f64)>> {
        with_pair(call, [query, track], Keywords::searching, |query, track, mut options, caller| {
            options.progress = caller.reporter();
            let results = track.searcher(&options)?.search(query)?;
            Ok(results.rows().next().map(|row| (row.hit.start, row.hit.end, row.distance)))
        })
    }

    /// Returns the score, and the start and the end of each stretch.
    #[pyfunction]
    fn dtsm(call: &Any, a: &Any, b: &Any) -> PyResult<(u32, [Option<usize>; 4])> {
        with_pair(call, [a, b], Keywords::overlapping, |a, b, mut options, caller| {
            options.progress = caller.reporter();
            let overlaps = b.dtsm(a, &options)?;
            let overlap = overlaps.iter().next().expect("there is one pair");
            Ok((
                overlap.score,
                overlap.stretches.map_or([None; 4], |(a, b)| [a.start, a.end, b.start, b.end].map(Some)),
            ))
        })
    }

    type Routes = Vec<(String, Vec<[f64; 2]>)>;

    /// Reads the queries of a search, and checks its keywords. `usual` is what bare arrays hold.
    #[pyfunction]
    fn read_queries(call: &Any, queries: &Any, usual: &str) -> PyResult<(Routes, String)> {
        let reading =
            Keywords::of(call, |keywords| keywords.searching().and(keywords.own_query()).and(keywords.reading()))?;
        let usual = usual.parse().map_err(exception)?;
        let queries = Given::new(queries)?;
        run(call, move |caller| {
            let queries = queries.load_queries(&reading, usual, &caller)?;
            Ok((queries.ids().map(String::from).zip(queries.positions()).collect(), queries.coordinates().to_string()))
        })
    }

    #[pyfunction]
    fn shard(call: &Any, data: &Any, folder: PathBuf, count: usize) -> PyResult<()> {
        let (mut reading, mut options) =
            Keywords::of(call, |keywords| Ok((keywords.reading()?, keywords.indexing()?)))?;
        let data = Given::new(data)?;
        run(call, move |caller| {
            reading.progress = caller.reporter();
            options.progress = caller.reporter();
            gtrss::shards::write(data.through(&caller), folder, count, &reading, &options).map(drop)
        })
    }

    #[pyfunction]
    fn list_shards(py: Python, folder: PathBuf) -> PyResult<Vec<OsString>> {
        Ok(py.detach(|| gtrss::shards::list(folder)).map_err(exception)?.into_iter().map(OsString::from).collect())
    }

    #[pyfunction]
    fn check_shards(shards: Vec<(PathBuf, Tag)>) -> PyResult<()> {
        let shard = |(number, count, set)| Shard { number, count, set };
        let shards: Vec<_> = shards.into_iter().map(|(path, tag)| (path, tag.map(shard))).collect();
        gtrss::shards::check(&shards).map_err(exception)
    }

    #[pyfunction]
    fn command(py: Python, words: Vec<OsString>) -> u8 {
        py.detach(|| gtrss::cli::run(words))
    }
}
