//! Saved work is exact, survives crashes, and never costs the user a file.

use std::process::Stdio;
use std::time::Duration;

use multigrade::{Solution, Status};

use crate::support::{Desk, aim, assert_kept_promise, at, bits, built_in, noise, repository};

#[test]
fn a_solution_comes_back_to_the_bit() {
    for name in ["annulus", "delay", "inverse-diffusivity"] {
        let (desk, solution) = (Desk::new(), multigrade::solve(&built_in(name), &aim(1e-4)).unwrap());
        solution.save(desk.path("run")).unwrap();
        assert!(Solution::load(desk.path("run")).unwrap() == solution, "{name}");
    }
}

#[test]
fn format_version_1_opens() {
    let load = |name: &str| Solution::load(repository(&format!("tests/fixtures/version-1/{name}.json"))).unwrap();
    let windows = load("windows");
    assert!((at(&windows, "y", &[1.5]) + 0.375).abs() < 1e-6);
    assert!((at(&load("region"), "u", &[1.5, 0.0]) - 1.5f64.ln() - 1.0 / 1.5).abs() < 0.05);
    assert!((at(&load("stacked"), "u", &[0.5]) - 0.328_952_421).abs() < 1e-6);
    assert_eq!(load("classifier").predict_labels(&nalgebra::dmatrix![1.0; 18.0]).unwrap(), ["low", "high"]);
    let problem = multigrade::ProblemFile::of_solution(&windows).unwrap();
    assert_kept_promise(&multigrade::refine(&problem, &windows, &aim(1e-11), &mut ()).unwrap());
}

#[test]
fn format_version_1_refines_on_the_whole_span() {
    for (name, field, point) in [("region", "u", &[1.5, 0.0][..]), ("stacked", "u", &[0.5])] {
        let old = Solution::load(repository(&format!("tests/fixtures/version-1/{name}.json"))).unwrap();
        let problem = multigrade::ProblemFile::of_solution(&old).unwrap();
        let new = multigrade::refine(&problem, &old, &aim(1e-10), &mut ()).unwrap();
        assert_kept_promise(&new);
        let kept = new.partial_sum(old.summary().grades.len());
        assert_eq!(bits(&kept, field, point), bits(&old, field, point));
    }
}

#[test]
fn format_version_2_opens_and_refines() {
    let load = |name: &str| Solution::load(repository(&format!("tests/fixtures/version-2/{name}.json"))).unwrap();
    let (slabs, patches) = (load("slabs"), load("patches"));
    assert!((at(&slabs, "y", &[1.5]) + 0.375).abs() < 1e-6);
    assert!((at(&patches, "u", &[1.5, 0.0]) - 1.5f64.ln() - 1.0 / 1.5).abs() < 3e-3);
    for old in [slabs, patches] {
        let problem = multigrade::ProblemFile::of_solution(&old).unwrap();
        assert_kept_promise(&multigrade::refine(&problem, &old, &aim(1e-9), &mut ()).unwrap());
    }
}

#[test]
fn damage_is_found() {
    let (desk, saved) =
        (Desk::new(), std::fs::read_to_string(repository("tests/fixtures/version-1/windows.json")).unwrap());
    for (text, message) in [
        (saved[..saved.len() / 2].to_owned(), "solution.json:2:"),
        (saved.replacen("\"scales\":[1.0]", "\"scales\":[2.0]", 1), "checksum"),
        (saved.replacen("\"version\":1", "\"version\":99", 1), "later release"),
        (String::new(), "solution.json:1:1"),
    ] {
        desk.write("run/solution.json", text);
        assert!(desk.run("eval run --grid 3", 2).1.contains(message), "{message}");
    }
}

#[test]
fn the_users_files_are_left_alone() {
    let desk = Desk::new();
    desk.run("new bratu", 0);
    ["run/report.html", "run/problem.toml", "other/solution.json"].iter().for_each(|name| desk.write(name, "mine"));
    assert!(desk.run("solve bratu.toml --out run", 0).1.contains("report.html that multigrade did not write"));
    desk.write("run/grades.csv", "mine");
    desk.run("solve bratu.toml --out run", 0);
    desk.run("eval run/previous.json --grid 2", 0);
    desk.run("solve bratu.toml --out other", 2);
    assert!(
        ["run/report.html", "run/problem.toml", "run/grades.csv", "other/solution.json"]
            .iter()
            .all(|name| desk.read(name) == "mine")
    );
}

#[test]
fn a_folder_takes_one_run_at_a_time() {
    let desk = Desk::new();
    desk.run("new bratu", 0);
    desk.run("solve bratu.toml --out run --no-report", 0);
    let (saved, lock) = (desk.read("run/solution.json"), std::fs::File::open(desk.path("run/.multigrade")).unwrap());
    lock.lock().unwrap();
    assert!(
        ["solve bratu.toml --out run", "refine run"].iter().all(|line| desk.run(line, 1).1.contains("another run"))
    );
    assert_eq!(desk.read("run/solution.json"), saved);
}

#[test]
fn a_run_killed_at_random_moments_goes_on_and_loses_nothing() {
    let (desk, mut noise) = (Desk::new(), noise(4));
    desk.write(
        "p.toml",
        std::fs::read_to_string(repository("problems/fast-convection.toml"))
            .unwrap()
            .replace("t = [0, 1]", "t = [0, 4]"),
    );
    let mut finished = Vec::new();
    for _ in 0..6 {
        let line = if desk.path("run/solution.json").exists() { "refine run" } else { "solve p.toml --out run" };
        let mut child = desk.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_secs_f64(0.3 + 0.3 * noise().abs()));
        child.kill().and_then(|()| child.wait()).unwrap();
        if desk.path("run/solution.json").exists() {
            let grades = Solution::load(desk.path("run")).unwrap().summary().grades.clone();
            let made: Vec<_> =
                grades.iter().map(|grade| (grade.window, grade.weights, grade.residual, grade.seconds)).collect();
            assert!(finished.iter().all(|grade| made.contains(grade)));
            finished = made;
        }
    }
    desk.run("refine run --no-report", 0);
    assert_kept_promise(&Solution::load(desk.path("run")).unwrap());
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_and_exits_with_130() {
    let desk = Desk::new();
    desk.run("new allen-cahn", 0);
    let child = desk
        .command("solve allen-cahn.toml --out run --json")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    for _ in (0..3000).take_while(|_| !desk.path("run/solution.json").exists()) {
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(
        std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    let output = child.wait_with_output().unwrap();
    assert!(output.status.code() == Some(130) && String::from_utf8_lossy(&output.stdout).contains("\"interrupted\""));
    assert_eq!(Solution::load(desk.path("run")).unwrap().status(), Status::Interrupted);
}

#[cfg(unix)]
#[test]
fn a_disk_that_fills_keeps_the_last_whole_solution() {
    let desk = Desk::new();
    desk.run("new poisson", 0);
    desk.run("solve poisson.toml --out run --tolerance 1e-3 --no-report", 0);
    let before = Solution::load(desk.path("run")).unwrap();
    // A limit on the size of files makes writes fail as a full disk does.
    let line =
        format!("trap '' XFSZ; ulimit -f 4; exec '{}' refine run --tolerance 1e-9", env!("CARGO_BIN_EXE_multigrade"));
    let output = std::process::Command::new("sh").args(["-c", &line]).current_dir(desk.path("")).output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write"));
    assert!(Solution::load(desk.path("run")).unwrap() == before);
    desk.run("refine run --tolerance 1e-9 --no-report", 0);
}

#[test]
fn format_version_3_opens_and_refines() {
    let load = |name: &str| Solution::load(repository(&format!("tests/fixtures/version-3/{name}.json"))).unwrap();
    let (mesh, deep, unbounded) = (load("mesh"), load("squares"), load("unbounded"));
    assert!((at(&mesh, "u", &[0.5, 0.25]) + 0.4).abs() < 1e-3);
    assert!((at(&deep, "u", &[0.5; 4]) - 1.0).abs() < 1e-2);
    assert!((at(&unbounded, "u", &[2.0]) - (-2f64).exp()).abs() < 1e-5);
    let (model, table) =
        (load("categories"), multigrade::Table::parse("t", "a,metal\n2,brass\n".to_owned(), &["a"]).unwrap());
    assert!((model.predict(&model.points_in(&table).unwrap()).unwrap()[0] - 12.0).abs() < 1e-9);
    for old in [mesh, unbounded] {
        let problem = multigrade::ProblemFile::of_solution(&old).unwrap();
        assert_kept_promise(&multigrade::refine(&problem, &old, &aim(1e-7), &mut ()).unwrap());
    }
}
