//! The tables of claims and their verdicts.

use super::claims::{Claim, FEWEST_QUERIES, Kind, LEAST_SIZE, LEVEL, SATURATED, Verdict};
use super::text::count;
use crate::experiment::noise::MOST_WAITING;
use crate::experiment::paper::Plan;
use crate::report::document::{Block, Table};

pub const MARKED: &[(&str, &str)] =
    &[(Verdict::Holds.words(), "good"), (Verdict::Fails.words(), "bad"), (Verdict::Failed.words(), "bad")];

const VALUES: &str = "These belong to the paper's data and machine, so they get no verdict. Its truth is also taken \
    after a grid filter, and ours over all the data. The CMA authors' code runs POS-D under the name POS for EDR and ERP, \
    so the paper's POS may be either.";

const ADDED: &str = "Each is paired, query by query, with GTRSS and with the exact method, by the rules of the next \
    section. A program's time runs from the request to the end of its reply, and includes the scoring of any candidates.";

pub fn blocks(plan: &Plan, claims: &[Claim]) -> Vec<Block> {
    let table = |name: &str, kind: Kind, head: &[&str], row: fn(&Claim) -> Vec<&str>| {
        let rows = [head.to_vec()].into_iter().chain(claims.iter().filter(|claim| claim.kind == kind).map(row));
        Block::Table(Table { marked: MARKED, ..Table::new(rows).named(name) })
    };
    let judged = |name, kind| {
        table(name, kind, &["Claim", "Measured, in tuned code", "Paired 95% interval", "Graph", "Verdict"], |c| {
            vec![&c.says, &c.found.ours, &c.found.interval, &c.found.graph, c.found.verdict.words()]
        })
    };
    let mut blocks = Vec::new();
    if claims.iter().any(|claim| claim.kind == Kind::Added) {
        blocks.extend([
            Block::Heading("The added methods".into()),
            Block::Paragraph(ADDED.into()),
            judged("added", Kind::Added),
        ]);
    }
    blocks.extend([
        Block::Heading("The paper's claims about its method".into()),
        Block::Paragraph(rules(plan)),
        table(
            "claims",
            Kind::Method,
            &["Claim", "The paper's", "Ours", "Paired 95% interval", "Graph", "Verdict"],
            |c| vec![&c.says, &c.paper, &c.found.ours, &c.found.interval, &c.found.graph, c.found.verdict.words()],
        ),
        Block::Heading("Beyond the paper".into()),
        judged("beyond", Kind::Beyond),
        Block::Heading("The paper's values, beside ours".into()),
        Block::Paragraph(VALUES.into()),
        table("values", Kind::Value, &["Value", "The paper's", "Ours", "Graph"], |c| {
            let ours = if c.found.ours.is_empty() { c.found.verdict.words() } else { &c.found.ours };
            vec![&c.says, &c.paper, ours, &c.found.graph]
        }),
    ]);
    blocks
}

fn rules(plan: &Plan) -> String {
    format!(
        "Other data can test these. Each is tested under {} unless it says otherwise, on n queries that both sides ran. A \
         claim holds if every interval lies wholly on its side, and does not if one lies wholly on the other. RR is compared \
         by wins and losses. Speed is compared at each method's fastest setting that reaches HR-10 {LEVEL}, and a method that \
         never does has no speed there. An interval of times is widened by the drift in the machine's pace, and is \
         inconclusive if other programs took over {}% of the time. There is no verdict on fewer than {FEWEST_QUERIES} queries or \
         pairs; on growth without three sizes from {} up that span a factor of ten; or where HR is already {SATURATED} or \
         more, and has no room to rise.",
        plan.main_metric().name().to_uppercase(),
        100.0 * MOST_WAITING,
        count(LEAST_SIZE)
    )
}
