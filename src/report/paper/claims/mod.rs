//! The paper's claims, each with our figure and a verdict that follows from the measurements.
//!
//! A claim is turned into a quantity that is above 0 if it is true, paired by query and seed. It holds if that
//! quantity's 95% interval lies above 0, and does not if the interval lies at or below 0.

mod learned;

use super::sheets::share;
use crate::experiment::paper::figures::{ablations, neighbor_counts};
use crate::experiment::paper::{Contender, Measure, PairAlgorithm, Store, Task};
use crate::experiment::samples::Samples;
use crate::io::{Cell, Row};
use crate::metric::Metric::{self, Dtw};
use crate::report::plot::label;
use crate::search::MethodName::{self, Exact, Graph, Grid, Osf};
use crate::search::Scorer::{Cma, Exacts, Pos, Pss};

pub const HOLDS: &str = "holds";
pub const FAILS: &str = "does not hold";
const CLOSE: &str = "too close to call";
const UNMEASURED: &str = "not measured";

pub struct Claim {
    pub says: String,
    pub paper: String,
    pub ours: String,
    pub verdict: &'static str,
}

/// Our figure in words, and its verdict.
type Finding = Option<(String, &'static str)>;

impl Claim {
    fn new(says: impl Into<String>, paper: impl Into<String>, finding: Finding) -> Self {
        let (ours, verdict) = finding.unwrap_or((String::new(), UNMEASURED));
        Self { says: says.into(), paper: paper.into(), ours, verdict }
    }

    pub fn row(&self) -> Row {
        let Self { says, paper, ours, verdict } = self;
        vec![("claim", says.into()), ("paper", paper.into()), ("ours", ours.into()), ("verdict", (*verdict).into())]
    }
}

pub fn papers(store: &Store) -> Vec<Claim> {
    let found = Findings(store);
    let mut claims = vec![
        Claim::new("DTSM compares 10 pairs in about a millisecond (Fig. 6)", "about 1 ms", found.dtsm_time()),
        Claim::new("DTSM is over 10 times faster than the alternatives (Fig. 6)", "over 10×", found.dtsm_lead()),
        Claim::new(
            "GTRSS+CMA is over 100 times faster than a filter with ExactS (Fig. 7)",
            "over 100×",
            found.lead(false, 100.0),
        ),
        Claim::new("GTRSS+CMA has a better RR than the filters (Fig. 7)", "best overall", found.best_rank()),
    ];
    for (metric, paper) in Metric::PAPER.into_iter().zip([0.9215, 0.882, 0.9155]) {
        let says = format!("GTRSS+CMA reaches the paper's HR-20 under {} (Table I)", metric.name().to_uppercase());
        claims.push(Claim::new(says, format!("{paper} in Xi'an"), found.reaches(metric, paper)));
    }
    let [some, most] = [0, 1].map(|step| found.more_neighbors(step));
    claims.extend([
        Claim::new(
            "CMA gives a higher HR-20 than PSS and POS (Table I)",
            "0.92 against 0.83 and 0.68 in Xi'an",
            found.best_scorer(),
        ),
        Claim::new(
            "GTRSS beats the learned T3S, TMN and RSSE (Table I)",
            "0.92 against 0.02, 0.12 and 0.24 in Xi'an",
            found.beats_estimates(),
        ),
        Claim::new("More neighbours raise HR-10 (Fig. 8)", "a rise", some),
        Claim::new("Beyond some number, more neighbours add under 0.01 (Fig. 8)", "no further gain", most),
        Claim::new("HR falls as k grows (Fig. 9)", "a fall", found.falls_with_k()),
    ]);
    let [ablated @ .., (_, whole)] = ablations(&store.plan.config);
    let parts =
        [("GARI raises", 0.370), ("Random neighbours raise", 0.755), ("The record of scored nodes raises", 0.625)];
    for ((part, without), (_, who)) in parts.into_iter().zip(ablated) {
        let paper = format!("{without:.3} to 0.800 in Chengdu");
        claims.push(Claim::new(format!("{part} HR-10 (Table II)"), paper, found.rise(who, whole, "", 0.0)));
    }
    let [few, many] = [0.25, 0.8].map(|share| whole.with(|graph| graph.similar_share = share));
    claims.extend([
        Claim::new(
            "Too many random neighbours lower HR-10 (section V-F)",
            "a fall",
            found.rise(few, many, " from δ = 0.25 to 0.8", 0.0),
        ),
        Claim::new(
            "GTRSS's query time grows more slowly than the filters' (Fig. 10)",
            "theirs is linear",
            found.growth(),
        ),
        Claim::new(
            "GTRSS keeps its HR-10, within 0.05, as the data grows (Fig. 10)",
            "it stays high",
            found.keeps_accuracy(),
        ),
    ]);
    claims
}

/// Questions that the paper does not ask.
pub fn ours(store: &Store) -> Vec<Claim> {
    let found = Findings(store);
    let exact = |metric: Metric| {
        let says = format!("Our exact method is faster than GTRSS+CMA under {}", metric.name().to_uppercase());
        Claim::new(says, "", found.exact_lead(metric))
    };
    let filters = Claim::new("GTRSS+CMA is faster than the filters when they have CMA too", "", found.lead(true, 1.0));
    let learned = store.plan.config.learning.map_or(Vec::new(), |_| learned::claims(&found));
    [filters].into_iter().chain(Metric::PAPER.map(exact)).chain(learned).collect()
}

/// Whether a quantity is above `threshold`.
fn above(samples: &Samples, threshold: f64) -> Option<&'static str> {
    let estimate = samples.estimate()?;
    Some(match estimate.margin {
        Some(margin) if estimate.mean - margin > threshold => HOLDS,
        Some(margin) if estimate.mean + margin <= threshold => FAILS,
        _ => CLOSE,
    })
}

/// The verdict on all of several comparisons at once.
fn all(verdicts: impl IntoIterator<Item = Option<&'static str>>) -> Option<&'static str> {
    let verdicts: Vec<_> = verdicts.into_iter().collect::<Option<_>>()?;
    [FAILS, CLOSE, HOLDS].into_iter().find(|verdict| verdicts.contains(verdict))
}

fn difference(a: &Samples, b: &Samples) -> Samples {
    a.paired(b, |a, b| a - b)
}

/// Times are compared by the mean of the logarithms of their ratios, on the queries that both sides ran.
fn log_ratio(a: &Samples, b: &Samples) -> Samples {
    a.paired(b, |a, b| (a / b).ln())
}

fn mean(samples: &Samples) -> Option<f64> {
    Some(samples.estimate()?.mean)
}

fn short(value: f64) -> String {
    label(Cell::rounded(value, 2).number().unwrap_or(value))
}

fn times(log_ratio: &Samples) -> Option<String> {
    Some(short(mean(log_ratio)?.exp()) + "×")
}

struct Findings<'a>(&'a Store);

impl Findings<'_> {
    fn who(&self, method: MethodName) -> Contender {
        self.0.plan.config.contender(method)
    }

    fn quality(&self, metric: Metric, who: Contender, measure: Measure) -> Option<Samples> {
        self.0.samples(&self.0.plan.config.quality(metric, who), measure)
    }

    fn time(&self, metric: Metric, who: Contender, tuned: bool) -> Option<Samples> {
        self.0.samples(&self.0.plan.config.time(metric, who, tuned), Measure::Ms)
    }

    fn pairs(&self, algorithm: PairAlgorithm) -> Option<Samples> {
        self.0.samples(&[Task::Pairs(algorithm)], Measure::Ms)
    }

    /// "About" is taken as at most twice.
    fn dtsm_time(&self) -> Finding {
        let total = |algorithm| self.pairs(algorithm)?.0.concat().into_iter().sum::<Option<f64>>();
        let ours = total(PairAlgorithm::Dtsm)?;
        let printed = total(PairAlgorithm::Printed)?;
        let text = format!("{} ms in scalar code; Algorithm 1 as printed, {} ms", short(ours), short(printed));
        Some((text, if ours <= 2.0 { HOLDS } else { FAILS }))
    }

    fn dtsm_lead(&self) -> Finding {
        let lead = |algorithm| {
            let over =
                |scorer| Some(log_ratio(&self.pairs(PairAlgorithm::EveryStretch(scorer))?, &self.pairs(algorithm)?));
            let leads =
                [Exacts, Cma, Pss, Pos].into_iter().filter_map(over).filter_map(|lead| Some((mean(&lead)?, lead)));
            leads.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, lead)| lead)
        };
        let ours = lead(PairAlgorithm::Dtsm)?;
        let printed = lead(PairAlgorithm::Printed)?;
        Some((
            format!("{} the fastest; Algorithm 1 as printed, {}", times(&ours)?, times(&printed)?),
            above(&ours, 10f64.ln())?,
        ))
    }

    /// In scalar code the filters have ExactS, as in the paper.
    fn lead(&self, tuned: bool, threshold: f64) -> Finding {
        let over = |filter| {
            let filter = self.who(filter).by(if tuned { Cma } else { Exacts });
            Some(log_ratio(&self.time(Dtw, filter, tuned)?, &self.time(Dtw, self.who(Graph), tuned)?))
        };
        let grid = over(Grid)?;
        let osf = over(Osf)?;
        let queries = [grid.estimate()?.queries, osf.estimate()?.queries];
        let text = format!(
            "{} Grid's speed and {} OSF's, on {} and {} queries",
            times(&grid)?,
            times(&osf)?,
            queries[0],
            queries[1]
        );
        Some((text, all([&grid, &osf].map(|lead| above(lead, threshold.ln())))?))
    }

    fn exact_lead(&self, metric: Metric) -> Finding {
        let graph = self.time(metric, self.who(Graph), true)?;
        let exact = self.time(metric, self.who(Exact), true)?;
        let found = mean(&self.quality(metric, self.who(Graph), Measure::Hr10)?)?;
        let [ours, theirs] = [mean(&exact)?, mean(&graph)?].map(short);
        let text = format!("a mean of {ours} ms against {theirs} ms, where GTRSS has HR-10 {found:.2}");
        Some((text, above(&difference(&graph, &exact), 0.0)?))
    }

    fn best_rank(&self) -> Finding {
        let [graph, grid, osf] = [Graph, Grid, Osf].map(|method| self.quality(Dtw, self.who(method), Measure::Rr));
        let graph = graph?;
        let grid = grid?;
        let osf = osf?;
        let text =
            format!("{} against Grid's {} and OSF's {}", short(mean(&graph)?), short(mean(&grid)?), short(mean(&osf)?));
        Some((text, all([grid, osf].map(|filter| above(&difference(&filter, &graph), 0.0)))?))
    }

    fn reaches(&self, metric: Metric, paper: f64) -> Finding {
        let ours = self.quality(metric, self.who(Graph), Measure::Hr20)?;
        Some((share(&ours.estimate()?), above(&ours, paper)?))
    }

    fn best_scorer(&self) -> Finding {
        let [cma, pss, pos] =
            [Cma, Pss, Pos].map(|scorer| self.quality(Dtw, self.who(Graph).by(scorer), Measure::Hr20));
        let cma = cma?;
        let pss = pss?;
        let pos = pos?;
        let text = format!("{:.2} against {:.2} and {:.2}", mean(&cma)?, mean(&pss)?, mean(&pos)?);
        Some((text, all([pss, pos].map(|other| above(&difference(&cma, &other), 0.0)))?))
    }

    /// Whether HR-10 rises by more than `threshold` from one contender to another.
    fn rise(&self, from: Contender, to: Contender, along: &str, threshold: f64) -> Finding {
        let from = self.quality(Dtw, from, Measure::Hr10)?;
        let to = self.quality(Dtw, to, Measure::Hr10)?;
        Some((format!("{:.3} to {:.3}{along}", mean(&from)?, mean(&to)?), above(&difference(&to, &from), threshold)?))
    }

    /// Step 0 is the rise up to our number of neighbours, and step 1 the level beyond it.
    fn more_neighbors(&self, step: usize) -> Finding {
        let all = neighbor_counts(&self.0.plan.config);
        let counts = [all[0], self.0.plan.config.graph.neighbors, all[all.len() - 1]];
        let [from, to] =
            [step, step + 1].map(|position| self.who(Graph).with(|graph| graph.neighbors = counts[position]));
        let along = format!(" from ξ = {} to {}", label(counts[step] as f64), label(counts[step + 1] as f64));
        let (text, rises) = self.rise(from, to, &along, 0.01 * step as f64)?;
        Some((
            text,
            if step == 0 || rises == CLOSE {
                rises
            } else if rises == HOLDS {
                FAILS
            } else {
                HOLDS
            },
        ))
    }

    fn falls_with_k(&self) -> Finding {
        let few = self.quality(Dtw, self.who(Graph), Measure::Hr10)?;
        let many = self.quality(Dtw, self.who(Graph), Measure::Hr50)?;
        Some((
            format!("{:.3} to {:.3} from k = 10 to 50", mean(&few)?, mean(&many)?),
            above(&difference(&few, &many), 0.0)?,
        ))
    }

    /// A method at the least and the greatest size that the graph was run on, and those sizes in words.
    fn ends(&self, method: MethodName) -> Option<([Contender; 2], String)> {
        let plan = &self.0.plan;
        let [least, .., most] = plan.sizes[..plan.sizes.partition_point(|&size| size <= plan.graph_up_to)] else {
            return None;
        };
        let along = format!(" from {} to {} trajectories", label(least as f64), label(most as f64));
        Some(([least, most].map(|size| Contender { shape: (size, plan.scaling_queries), ..self.who(method) }), along))
    }

    fn growth(&self) -> Finding {
        let of = |method| {
            let [least, most] = self.ends(method)?.0;
            Some(log_ratio(&self.time(Dtw, most, true)?, &self.time(Dtw, least, true)?))
        };
        let graph = of(Graph)?;
        let grid = of(Grid)?;
        let osf = of(Osf)?;
        let text = format!(
            "{} against Grid's {} and OSF's {},{}",
            times(&graph)?,
            times(&grid)?,
            times(&osf)?,
            self.ends(Graph)?.1
        );
        Some((text, all([grid, osf].map(|filter| above(&difference(&filter, &graph), 0.0)))?))
    }

    fn keeps_accuracy(&self) -> Finding {
        let ([least, most], along) = self.ends(Graph)?;
        self.rise(least, most, &along, -0.05)
    }
}

#[cfg(test)]
#[test]
fn a_verdict_follows_the_whole_interval() {
    // The mean is 6, and the interval 3.8 to 8.2.
    let samples = Samples::of((1..=11).map(f64::from));
    assert_eq!([3.7, 3.9, 8.1, 8.3].map(|threshold| above(&samples, threshold).unwrap()), [HOLDS, CLOSE, CLOSE, FAILS]);
    assert_eq!(
        [all([Some(HOLDS), Some(CLOSE)]), all([Some(CLOSE), Some(FAILS)]), all([Some(HOLDS), None])],
        [Some(CLOSE), Some(FAILS), None]
    );
}
