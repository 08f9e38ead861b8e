//! No command loses a user's file.

use crate::Folder;

const TRIPS: &str = "trajectory_id,x,y\na,0,0\na,9,9\nb,5,5\n";

#[test]
fn a_users_file_is_never_overwritten() {
    for (file, command) in [
        ("d.csv", "bench d.csv --out d.csv"),
        ("other.csv", "bench d.csv --out other.csv"),
        ("in/a.csv", "index in -o in/a.csv"),
        ("measurements.csv", "sweep measurements.csv --out ."),
        ("out/truth.csv", "sweep d.csv --out out"),
        ("data.csv", "generate --trajectories 9 --out ."),
        ("other.gtrss", "index d.csv -o other.gtrss --force"),
        ("sh/shard-0007.gtrss", "index d.csv --shards 2 -o sh"),
        ("other.png", "dtsm d.csv d.csv --plot other.png"),
        ("d.svg", "search d.svg --query-id a --plot d.svg"),
    ] {
        let folder = Folder::with(&[("d.csv", TRIPS), (file, TRIPS)]);
        folder.refuses(command, &[file, "overwritten"]);
        assert_eq!(folder.read(file), TRIPS, "{command}");
    }
}

#[test]
fn our_own_earlier_output_is_replaced_and_is_not_read_as_data() {
    let folder = Folder::with(&[]);
    for _ in 0..2 {
        folder.ok("generate --trajectories 40 --out city");
        folder.write("in/data.csv", folder.read("city/data.csv"));
        folder.ok("sweep in --method scan --out in/sweep");
        assert!(folder.read("in/sweep/records.jsonl").contains("\"trajectories\":36"));
    }
    for command in ["index city -o city/all.gtrss", "index city --shards 3 -o city"] {
        let folder = Folder::with(&[("city/d.csv", &folder.read("city/data.csv"))]);
        (0..2).for_each(|_| _ = folder.ok(command));
        let points = |data: &str| crate::shards::points_of(&folder, data);
        let written = folder.path("city").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        let written = written.filter(|name| name != "d.csv").map(|name| points(&format!("city/{}", name.display())));
        assert_eq!(written.sum::<f64>(), points("city/d.csv"), "{command}");
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_mode_and_a_link_is_followed() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::with(&[("d.csv", TRIPS), ("e.csv", "trajectory_id,x,y\nc,0,0\n")]);
    folder.ok("index d.csv -o real/index.gtrss");
    std::fs::set_permissions(folder.path("real/index.gtrss"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real/index.gtrss", folder.path("link")).unwrap();

    folder.ok("index e.csv -o link");
    assert!(folder.path("link").is_symlink());
    assert_eq!(crate::shards::points_of(&folder, "real/index.gtrss"), 1.0);
    assert_eq!(folder.path("real/index.gtrss").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[cfg(unix)]
#[test]
fn a_link_is_judged_by_what_it_leads_to_and_not_by_its_name() {
    for (link, command) in [
        ("link.gtrss", "index d.csv -o link.gtrss"),
        ("sh/shard-0001.gtrss", "index d.csv --shards 2 -o sh"),
        ("link.svg", "search d.csv --query-id a --plot link.svg"),
        ("out/truth.csv", "sweep d.csv --queries d.csv --method scan --out out"),
    ] {
        let folder = Folder::with(&[("d.csv", TRIPS), ("mine.csv", TRIPS)]);
        (0..2).for_each(|_| _ = folder.ok(command));
        std::fs::remove_file(folder.path(link)).unwrap();
        std::os::unix::fs::symlink(folder.path("mine.csv"), folder.path(link)).unwrap();
        folder.refuses(command, &[link, "overwritten"]);
        assert_eq!(folder.read("mine.csv"), TRIPS, "{command}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_is_stopped_half_way_leaves_the_old_shards_and_nothing_else() {
    use std::io::{BufRead, BufReader};

    let folder = Folder::with_city(1500, 1);
    folder.ok("index data.csv --shards 3 -o shards");
    let files = || {
        let all = folder.path("shards").read_dir().unwrap().map(|entry| entry.unwrap().path());
        std::collections::BTreeMap::from_iter(all.map(|path| (path.clone(), std::fs::read(path).unwrap())))
    };
    let before = files();

    let mut command = folder.command("index shards --shards 1000 -o shards");
    let mut child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    let mut notes = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(notes.any(|note| note.unwrap().contains("shard 450 of 1000")));
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success() && files() == before);
}
