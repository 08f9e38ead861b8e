//! `gtrss._native`: hands each call to `gtrss::cli::embedded`. `gtrss/_native.pyi` has its types.

mod caller;
mod convert;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;
    use std::sync::Arc;

    use gtrss::cli::embedded::{self, Call, Input, Shard};
    use pyo3::prelude::*;
    use pyo3::types::PyDict;

    use crate::caller::{self, exception};
    use crate::convert::{self, Given};

    type Any<'py> = Bound<'py, PyAny>;
    /// Its number, the count and the set.
    type Tag = Option<(u32, u32, u64)>;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// `call` has the flags' `words`, and is the listener.
    fn run<const N: usize, T: Send + 'static>(
        call: &Any,
        inputs: [&Any; N],
        work: impl FnOnce(Call, [Input; N]) -> anyhow::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (words, given) = (call.getattr("words")?.extract()?, inputs.into_iter().map(Given::new));
        let mut given = given.collect::<PyResult<Vec<_>>>()?.into_iter();
        caller::run(call, move |caller| {
            let inputs = [(); N].map(|()| given.next().expect("one for each").through(&caller));
            work(Call { words, progress: caller }, inputs)
        })
    }

    #[pyclass(frozen)]
    struct Index(Arc<gtrss::Index>);

    #[pymethods]
    impl Index {
        #[new]
        fn new(call: &Any, data: &Any) -> PyResult<Self> {
            run(call, [data], |call, [data]| Ok(Self(call.index(data)?.into())))
        }

        #[staticmethod]
        fn open(call: &Any, path: PathBuf) -> PyResult<Self> {
            run(call, [], |_, []| Ok(Self(gtrss::Index::open(path)?.into())))
        }

        fn save(&self, call: &Any, path: PathBuf) -> PyResult<()> {
            let index = self.0.clone();
            run(call, [], move |_, []| embedded::save(&index, &path))
        }

        fn search<'py>(&self, call: &Any<'py>, queries: Option<&Any>) -> PyResult<(Bound<'py, PyDict>, usize)> {
            let index = self.0.clone();
            let (sheet, k) = match queries {
                Some(queries) => run(call, [queries], move |call, [queries]| call.search(&index, Some(queries))),
                None => run(call, [], move |call, []| call.search(&index, None)),
            }?;
            Ok((convert::columns(call.py(), &sheet)?, k))
        }

        fn about(&self) -> (usize, usize, &'static str, Tag) {
            let about = embedded::about(&self.0);
            let tag = about.shard.map(|shard| (shard.number, shard.count, shard.set));
            (about.trajectories, about.points, convert::name_of(about.coordinates), tag)
        }
    }

    #[pyfunction]
    fn distance<'py>(call: &Any<'py>, query: &Any, track: &Any) -> PyResult<Any<'py>> {
        convert::value(call.py(), &run(call, [query, track], |call, [query, track]| call.distance(query, track))?)
    }

    #[pyfunction]
    fn best_match<'py>(call: &Any<'py>, query: &Any, track: &Any) -> PyResult<Bound<'py, PyDict>> {
        convert::columns(call.py(), &run(call, [query, track], |call, [query, track]| call.best_match(query, track))?)
    }

    #[pyfunction]
    fn dtsm<'py>(call: &Any<'py>, a: &Any, b: &Any) -> PyResult<Bound<'py, PyDict>> {
        convert::columns(call.py(), &run(call, [a, b], |call, [a, b]| call.dtsm(a, b))?)
    }

    type Routes = Vec<(String, Vec<[f64; 2]>)>;

    #[pyfunction]
    fn read_queries(call: &Any, queries: &Any, usual: &str) -> PyResult<(Routes, &'static str)> {
        let usual = convert::named(usual);
        run(call, [queries], move |call, [queries]| {
            let given = call.queries(queries, usual)?;
            let routes = given.ids().map(String::from).zip(given.positions()).collect();
            Ok((routes, convert::name_of(embedded::coordinates_of(&given))))
        })
    }

    #[pyfunction]
    fn shard(call: &Any, data: &Any, folder: PathBuf, count: usize) -> PyResult<()> {
        run(call, [data], move |call, [data]| call.shard(data, &folder, count))
    }

    #[pyfunction]
    fn list_shards(folder: PathBuf) -> PyResult<Vec<OsString>> {
        Ok(embedded::list_shards(&folder).map_err(exception)?.into_iter().map(OsString::from).collect())
    }

    #[pyfunction]
    fn check_shards(shards: Vec<(PathBuf, Tag)>) -> PyResult<()> {
        let shard = |(number, count, set)| Shard { number, count, set };
        embedded::check_shards(&shards.into_iter().map(|(path, tag)| (path, tag.map(shard))).collect::<Vec<_>>())
            .map_err(exception)
    }

    #[pyfunction]
    fn command(py: Python, words: Vec<OsString>) -> u8 {
        py.detach(|| gtrss::cli::run(words))
    }
}
