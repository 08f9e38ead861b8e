//! The regression gate, on runs written for the purpose.

use serde_json::{Value, json};

use crate::{Folder, Outcome, column, parse};

pub fn run() -> Value {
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
    between(&run(), &new, flags)
}

fn between(base: &Value, new: &Value, flags: &str) -> Outcome {
    Folder::with(&[("a.json", &base.to_string()), ("b.json", &new.to_string())])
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
        compare("", setting("cells", json!(116))),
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
    assert_eq!(with_shapes(2, [2.0, 1.0, 1.0, 1.0, 1.0]), Some(0));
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
    let Outcome { code, out, err } = compare("--format markdown --details", elsewhere("a1"));
    assert!(code == Some(0) && err.contains("times are not compared"), "{err}");
    assert!(
        out.starts_with("not compared: ")
            && out.contains("| not compared |")
            && !out.contains("| ok |")
            && out.contains("| scan/dtw | simd:avx512 | 1 | 1000 |  |  | skipped"),
        "{out}"
    );
    assert_eq!(
        [compare("", elsewhere("b2")).code, compare("--require-time", elsewhere("a1")).code],
        [Some(1), Some(3)]
    );
}

#[test]
fn cpus_of_one_name_are_told_apart_by_their_family_and_model() {
    let of = |model: Option<u8>| {
        let mut run = run();
        run["machine"]["cpu_model"] = json!(model.map(|model| json!({"family": 25, "model": model})));
        run
    };
    let outcome = |base, new| between(&of(base), &of(new), "").out;
    assert!(outcome(Some(1), Some(17)).starts_with("not compared: "));
    assert!(outcome(Some(1), Some(17)).contains("one (family 25, model 17)"));
    assert!(outcome(Some(1), Some(1)).starts_with("ok: ") && outcome(None, Some(1)).starts_with("ok: "));
}

#[test]
fn it_opens_with_one_line_and_lists_only_what_changed() {
    assert_eq!(compare("", |_| {}).out, "ok: of 3 workloads, 3 ok. A time may grow by 15%.\n");
    let out = compare("", setting("samples_s", slower())).out;
    assert!(out.starts_with("regression: of 3 workloads, 1 slower, 2 ok.") && !out.contains("scan/dtw"), "{out}");
    let printed: Value = serde_json::from_str(&compare("--format json", setting("samples_s", slower())).out).unwrap();
    assert_eq!(
        (&printed["outcome"], &printed["workloads"][0]["calibrated change %"]),
        (&json!("regression"), &json!(31.0))
    );
}

#[test]
fn noise_is_inconclusive_which_names_the_workload_and_has_an_exit_code_of_its_own() {
    let crowded = |run: &mut Value| {
        setting("samples_s", slower())(run);
        setting("waiting", json!(0.4))(run);
    };
    let too_few = |run: &mut Value| {
        setting("samples_s", json!([1.0]))(run);
        setting("calibration_s", json!([0.1]))(run);
    };
    let scattered = |run: &mut Value| setting("samples_s", json!([1.0, 1.5, 1.7, 2.0, 3.0]))(run);
    for change in [crowded, too_few, scattered] {
        let Outcome { code, out, .. } = compare("", change);
        assert!(code == Some(0) && out.starts_with("inconclusive: ") && out.contains("graph/dtw"), "{out}");
        let Outcome { code, err, .. } = compare("--require-time", change);
        assert!(code == Some(3) && err.contains("graph/dtw"), "{err}");
    }
    assert_eq!(compare("--require-time", |_| {}).code, Some(0));
}

#[test]
fn paired_samples_are_judged_by_their_ratios_however_the_pace_swings() {
    let run = |pairing: &str, factor: fn(u32) -> f64| {
        let samples: Vec<_> = (0..20).map(|turn| f64::from(1 + turn % 3) * factor(turn)).collect();
        json!({"version": 1, "machine": {}, "pairing": pairing, "workloads": [{"name": "scan/dtw", "backend": "scalar",
               "samples_s": samples, "calibration_s": vec![1; 20], "cells": 1, "answer": ""}]})
    };
    let outcome = |new: Value| between(&run("a", |_| 1.0), &new, "").out.split(':').next().unwrap().to_owned();
    assert_eq!(outcome(run("a", |turn| if turn == 7 { 0.5 } else { 1.1 })), "regression");
    assert_eq!(outcome(run("a", |turn| if turn == 7 { 3.0 } else { 1.03 })), "ok");
    assert_eq!(outcome(run("a", |turn| if turn % 3 == 0 { 0.8 } else { 1.3 })), "inconclusive");
    // Runs that were not taken together have the wider threshold.
    assert_eq!(outcome(run("b", |_| 1.1)), "ok");
}

#[test]
fn instructions_may_grow_by_one_percent_on_any_cpu() {
    let counting = |cpu: &str, count: u64| {
        let mut run = run();
        run["machine"]["cpu"] = json!(cpu);
        run["instructions"] = json!([{"name": "scan/dtw", "backend": "simd:avx2", "count": count}]);
        run
    };
    let judged = |count, flags| between(&counting("one", 1000), &counting("two", count), flags);
    assert_eq!([judged(1009, "").code, judged(1030, "--instruction-threshold 5%").code], [Some(0); 2]);
    assert_eq!(
        judged(1030, "--ignore-time").err,
        "error: regression in scan/dtw on simd:avx2 × 1 (more instructions)\n"
    );
}

#[test]
fn peak_memory_may_grow_by_a_tenth_or_by_a_few_pages() {
    let peak = |bytes: u64| {
        let mut run = run();
        run["workloads"][0]["peak_bytes"] = json!(bytes);
        run
    };
    let judged = |before, after| between(&peak(before), &peak(after), "--ignore-time");
    assert_eq!([judged(10_000_000, 10_900_000).code, judged(1000, 50_000).code], [Some(0); 2]);
    assert_eq!(judged(10_000_000, 11_100_000).err, "error: regression in graph/dtw on scalar × 1 (more memory)\n");
}

/// A run in which each of three processes took its samples of a two-thread workload this many times slower.
fn in_processes(factors: [f64; 3], waiting: f64) -> Value {
    let mut run = run();
    let workload = &mut run["workloads"][0];
    workload["threads"] = json!(2);
    workload["samples_s"] =
        json!(factors.map(|factor| [1.0, 1.05, 1.9].map(|seconds| seconds * factor)).as_flattened());
    workload["calibration_s"] = json!(vec![0.1; 9]);
    workload["processes"] = json!([0.0, 0.0, waiting].map(|waiting| json!({"samples": 3, "waiting": waiting})));
    run
}

#[test]
fn one_slow_process_is_no_regression_but_a_slowdown_in_every_process_is() {
    let code = |base, new, waiting| between(&in_processes(base, 0.0), &in_processes(new, waiting), "").code;
    assert_eq!(code([1.0; 3], [1.6, 1.0, 1.0], 0.0), Some(0));
    assert_eq!(code([1.0, 1.5, 1.5], [1.5; 3], 0.0), Some(0));
    assert_eq!(code([1.0, 1.0, 1.1], [1.5, 1.55, 1.6], 0.0), Some(1));
    assert_eq!(code([1.0; 3], [1.5, 1.5, 4.0], 0.5), Some(1));

    let mut slower_machine = in_processes([2.0; 3], 0.0);
    setting("calibration_s", json!(vec![0.2; 9]))(&mut slower_machine);
    assert_eq!(between(&in_processes([1.0; 3], 0.0), &slower_machine, "").code, Some(0));
}

#[test]
fn an_accepted_change_passes_with_its_reason_and_hides_no_other() {
    let mut new = run();
    setting("samples_s", slower())(&mut new);
    setting("answer", json!("b2"))(&mut new);
    let folder = Folder::with(&[("a.json", &run().to_string()), ("b.json", &new.to_string())]);
    let command = "compare a.json b.json --accept accepted.txt --format markdown";
    let accepting = |text: &str| {
        folder.write("accepted.txt", text);
        folder.run(command)
    };
    assert!(accepting("graph/dtw: a tighter bound").err.contains("(answer changed)"));
    assert!(accepting("graph (answer changed): ties").err.contains("(slower)"));
    assert!(accepting("graph/d (answer changed, slower): ties").err.contains("no such workload"));
    let Outcome { code, out, err } =
        accepting("\u{feff}# Intended\r\n\r\ngraph (SLOWER, answer changed): see <b>: ties\r\n");
    assert!(
        code == Some(0) && out.contains("| accepted: answer changed |") && out.contains(r"see \<b\>: ties"),
        "{out}{err}"
    );

    assert_eq!(accepting("# Intended\rgraph (slower, answer changed): ties\r").code, Some(0));

    for (text, words) in [("graph/dtw", "a reason"), ("graph/dtw: ", "a reason"), ("graph (slow): why", "not a kind")] {
        folder.write("accepted.txt", format!("\r\n{text}"));
        folder.refuses(command, &["accepted.txt:2", words]);
    }
}

#[test]
fn machines_are_matched_at_their_best_whatever_their_backends() {
    let mut other = run();
    other["machine"]["cpu"] = json!("<two>");
    other["workloads"][2]["backend"] = json!("simd:portable");
    other["workloads"][2]["samples_s"] = json!(vec![0.25; 5]);
    let folder = Folder::with(&[("a.json", &run().to_string()), ("b.json", &other.to_string())]);
    let rows = parse(&folder.ok("compare a.json b.json --machines --plot plot.svg --format csv"));
    assert_eq!((column(&rows, "B's speed over A's"), &*rows[1]["B backend"]), (vec!["1", "4"], "simd:portable"));
    assert!(folder.read("plot.svg").contains("&lt;two&gt;"));
    assert!(folder.ok("compare a.json b.json --machines").contains("geometric mean: 2 on one thread"));
    folder.refuses("compare a.json b.json --machines --plot a.json", &["overwritten"]);
}

#[test]
fn a_workload_of_the_widest_level_alone_is_skipped_where_another_level_is_the_widest() {
    let widest = |level: &str| {
        let mut run = run();
        run["machine"]["simd"] = json!(level);
        run["backends"] = json!(["scalar", "simd:avx2", "simd:avx512"]);
        run["workloads"][0]["backend"] = json!(level);
        run
    };
    let Outcome { code, out, .. } = between(&widest("simd:avx2"), &widest("simd:avx512"), "");
    assert!(code == Some(0) && out.contains("1 skipped"), "{out}");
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
        (compare("", setting("processes", json!([{"samples": 9}]))), "do not add up"),
        (compare("--threshold 0.15", |_| {}), "such as 15%"),
    ] {
        assert!(outcome.code == Some(2) && outcome.err.contains(words), "{}", outcome.err);
    }
}
