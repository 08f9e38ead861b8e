//! The models at hand, and the methods and scorers that they make.

use std::sync::Arc;

use super::ranker::LBF_SHORTLIST;
use super::{Model, ModelName, Ranker, require_feature};
use crate::error::{Error, Result};
use crate::kernel::Scoring;
use crate::search::filter::Filter;
use crate::search::{Engine, Method, MethodName, Scorer};
use crate::trajectory::Dataset;

/// Each with the name of its file.
#[derive(Default)]
pub struct Models(pub Vec<(String, Model)>);

impl Models {
    /// The first that is of this kind and fits the search.
    pub fn get(&self, name: ModelName, scoring: &Scoring, data: &Dataset) -> Result<&Model> {
        require_feature()?;
        let remedy = format!("make one with `gtrss train {} DATA --metric {}`", name.name(), scoring.metric.name());
        let check = |model: &Model| match model.metadata().spec.model {
            kind if kind == name => model.metadata().check(scoring, data),
            kind => Err(format!("it is a model of {}, and this search needs one of {}", kind.name(), name.name())),
        };
        if let Some((_, model)) = self.0.iter().find(|(_, model)| check(model).is_ok()) {
            return Ok(model);
        }
        let nearest = self.0.iter().min_by_key(|(_, model)| model.metadata().spec.model != name);
        Err(match nearest.and_then(|(file, model)| Some((file, check(model).err()?))) {
            Some((file, reason)) => Error::input(file, format!("{reason}; {remedy}")),
            None => Error::Usage(format!("{} needs a model; {remedy}, and give it with --model", name.name())),
        })
    }

    /// `None` if the method is not a learned one.
    pub fn ranker(
        &self,
        method: MethodName,
        filter: Option<Filter>,
        scoring: &Scoring,
        data: &Arc<Dataset>,
    ) -> Result<Option<Ranker>> {
        let Some((name, filter)) = ModelName::of_method(method).zip(filter) else { return Ok(None) };
        let model = self.get(name, scoring, data)?;
        let (candidates, shortlist) = match method {
            MethodName::Lbf => (None, LBF_SHORTLIST),
            _ => (model.metadata().spec.hyperparameters.size.candidates, 0),
        };
        Ok(Some(Ranker { filter: filter.build(data), candidates, estimator: model.estimator(data), shortlist }))
    }

    /// A method that has a filter, whether or not it is learned.
    pub fn filtering(
        &self,
        method: MethodName,
        filter: Option<Filter>,
        scoring: &Scoring,
        data: &Arc<Dataset>,
    ) -> Result<Option<Box<dyn Method>>> {
        Ok(match self.ranker(method, filter, scoring, data)? {
            Some(ranker) => Some(Box::new(ranker)),
            None => filter.map(|filter| filter.build(data) as _),
        })
    }

    /// The same engine with any scorer.
    pub fn scoring_by(&self, engine: &Engine, scorer: Scorer, scoring: &Scoring) -> Result<Engine> {
        let model = ModelName::of_scorer(scorer).map(|name| self.get(name, scoring, &engine.data)).transpose()?;
        Ok(Engine { policy: model.map(Model::policy), ..engine.scoring_by(scorer) })
    }
}
