//! The regression gate, on runs written for the purpose.

use serde_json::{Value, json};

use crate::{Folder, Outcome};

fn run() -> Value {
    let workload = |name: &str, backend: &str| {
        json!({"name": name, "backend": backend, "samples_s": [1.0, 1.02, 0.98, 1.01, 0.99],
               "calibration_s": [0.1, 0.1, 0.1, 0.1, 0.1], "cells": 100, "answer": "a1", "hr": 0.9})
    };
    json!({"version": 1, "machine": {"cpu": "one"}, "workloads":
        [workload("graph/dtw", "scalar"), workload("scan/dtw", "scalar"), workload("scan/dtw", "simd:avx512")]})
}

fn compare(flags: &str, change: impl FnOnce(&mut Value)) -> Outcome {
    let mut new = run();
    change(&mut new);
    Folder::with(&[("a.json", &run().to_string()), ("b.json", &new.to_string())])
        .run(&format!("compare a.json b.json {flags}"))
}

fn setting(field: &str, value: Value) -> impl FnOnce(&mut Value) {
    move |run| run["workloads"][0][field] = value
}

fn slower() -> Value {
    json!([1.3, 1.32, 1.28, 1.31, 1.29])
}

#[test]
fn each_kind_of_regression_exits_with_1_and_names_the_workload() {
    for (field, value, why) in [
        ("answer", json!("b2"), "answer changed"),
        ("hr", json!(0.89), "hr fell"),
        ("hr", json!(null), "hr fell"),
        ("cells", json!(101), "more cells"),
        ("name", json!("renamed"), "missing"),
        ("samples_s", slower(), "slower"),
    ] {
        let Outcome { code, err, .. } = compare("", setting(field, value));
        assert_eq!((code, err), (Some(1), format!("error: regression in graph/dtw on scalar × 1 ({why})\n")));
    }
}

#[test]
fn what_is_not_a_regression_passes() {
    let slower_machine = |run: &mut Value| {
        setting("samples_s", slower())(run);
        setting("calibration_s", json!([0.13, 0.13, 0.13, 0.13, 0.13]))(run);
    };
    for outcome in [
        compare("", setting("cells", json!(50))),
        compare("", setting("samples_s", json!([0.9, 1.0, 1.3, 1.6, 2.0]))),
        compare("", slower_machine),
        compare("--threshold 40%", setting("samples_s", slower())),
        compare("--ignore-time", setting("samples_s", slower())),
    ] {
        assert_eq!(outcome.code, Some(0), "{}", outcome.err);
    }
}

/// The exit code where a kernel's five shapes, on some threads, take these times of their base.
fn with_shapes(threads: usize, factors: [f64; 5]) -> Option<i32> {
    let file = |factors: [f64; 5]| {
        let shape = |(shape, factor): (usize, f64)| {
            json!({"name": format!("dtw/{shape}x9"), "backend": "scalar", "threads": threads, "cells": 1, "answer": "",
                   "samples_s": [factor, factor * 1.01, factor * 1.02], "calibration_s": [1, 1, 1]})
        };
        json!({"version": 1, "machine": {}, "workloads": Vec::from_iter(factors.into_iter().enumerate().map(shape))})
            .to_string()
    };
    Folder::with(&[("a.json", &file([1.0; 5])), ("b.json", &file(factors))]).run("compare a.json b.json").code
}

#[test]
fn a_slowdown_counts_if_the_kernels_other_shapes_show_it_or_if_it_stands_out_from_them() {
    assert_eq!(with_shapes(1, [1.3, 1.3, 1.3, 1.3, 1.0]), Some(1));
    assert_eq!(with_shapes(1, [1.3, 1.0, 1.01, 0.99, 1.0]), Some(1));
    assert_eq!(with_shapes(1, [1.3, 0.9, 1.1, 0.85, 1.05]), Some(0));
    assert_eq!(with_shapes(1, [2.0, 0.9, 1.1, 0.85, 1.05]), Some(1));
    assert_eq!([with_shapes(2, [1.3; 5]), with_shapes(2, [1.5; 5])], [Some(0), Some(1)]);
}

#[test]
fn another_cpu_is_judged_on_its_answers_alone_and_skips_the_backends_it_lacks() {
    let elsewhere = |answer: &'static str| {
        move |run: &mut Value| {
            run["machine"]["cpu"] = json!("two");
            run["workloads"].as_array_mut().unwrap().pop();
            setting("samples_s", slower())(run);
            setting("answer", json!(answer))(run);
        }
    };
    let Outcome { code, out, err } = compare("--format markdown", elsewhere("a1"));
    assert!(code == Some(0) && err.contains("times are not compared"), "{err}");
    assert!(
        out.starts_with("| workload |") && out.contains("| scan/dtw | simd:avx512 | 1 | 1000 |  |  | skipped"),
        "{out}"
    );
    assert_eq!(compare("", elsewhere("b2")).code, Some(1));
}

#[test]
fn a_backend_that_the_machine_has_but_did_not_time_is_missing() {
    let untimed = |run: &mut Value| {
        run["backends"] = json!(["scalar", "simd:avx512"]);
        run["workloads"].as_array_mut().unwrap().pop();
    };
    assert_eq!(compare("", untimed).code, Some(1));
}

#[test]
fn a_run_that_cannot_be_judged_is_an_error_not_a_pass() {
    for (outcome, words) in [
        (compare("", |run| run["version"] = json!(2)), "format version 2"),
        (compare("", |run| run["workloads"] = json!([])), "no workloads"),
        (compare("", |run| run["data"] = json!("other")), "different data"),
        (compare("", |run| *run = json!([])), "not a benchmark run"),
        (compare("", setting("samples_s", json!([]))), "needs times"),
        (compare("", setting("name", json!("scan/dtw"))), "twice"),
        (compare("--threshold 0.15", |_| {}), "such as 15%"),
    ] {
        assert!(outcome.code == Some(2) && outcome.err.contains(words), "{}", outcome.err);
    }
}
