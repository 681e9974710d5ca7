//! Tables as people have them, and the files that a command must not lose.

use crate::support::Desk;

/// Forty rows of `a`, `b` and `y = 2a + b`, each as `row` writes it.
fn table(header: &str, row: impl Fn(usize, String) -> String) -> String {
    let line = |k: usize| row(k, format!("{},{},{}", k % 7, k * k % 11, 2 * (k % 7) + k * k % 11)) + "\n";
    format!("{header}\n{}", (0..40).map(line).collect::<String>())
}

fn last_number(text: &str) -> f64 {
    text.trim().rsplit(',').next().unwrap().parse().unwrap()
}

#[test]
fn an_index_or_a_gap_leaves_the_fit_as_it_is() {
    let desk = Desk::new();
    desk.write("new.csv", "a,b\n1.5,2\n");
    desk.write("index.csv", table(",a,b,y", |k, row| format!("{k},{row}")));
    desk.write("gap.csv", table("a,b,y", |k, row| if k == 9 { "1,NA,7".to_owned() } else { row }));
    assert!(desk.run("fit gap.csv --target y", 2).1.contains("--drop-incomplete"));
    assert!(desk.run("fit gap.csv --target y --drop-incomplete --no-report", 0).1.contains("1 incomplete row"));
    assert!(desk.run("fit index.csv --target y --no-report", 0).0.contains(" a, b\n"));
    for run in ["gap-run", "index-run"] {
        assert!((last_number(&desk.run(&format!("eval {run} --points new.csv"), 0).0) - 5.0).abs() < 1e-9);
    }
}

#[test]
fn text_is_a_category_unless_it_is_a_date_or_an_id() {
    let desk = Desk::new();
    let row = |k: usize, _| {
        format!("2024-01-{:02},run{k},{},{},{}", 1 + k % 9, ["=steel", "brass"][k % 2], k % 7, k % 7 + 10 * (k % 2))
    };
    desk.write("t.csv", table("day,id,metal,a,y", row));
    assert!(desk.run("fit t.csv --target y", 2).1.contains("`--ignore day`"));
    assert!(desk.run("fit t.csv --target y --ignore day", 2).1.contains("`--ignore id`"));
    desk.run("fit t.csv --target y --ignore day id", 0);
    desk.write("new.csv", "note,a,metal,y\n+1 day,2,brass,11\n,2,=steel,3\n");
    let text = desk.run("eval t-run --points new.csv --keep-columns", 0).0;
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0], ["metal", "a", "y", "note", "y (table)"]);
    assert_eq!([rows[1][3], rows[2][0]], ["'+1 day", "'=steel"]);
    assert!((last_number(rows[1][2]) - 12.0).abs() < 1e-9 && (last_number(rows[2][2]) - 2.0).abs() < 1e-9);
    desk.write("new.csv", "a,metal\n2,tin\n");
    assert!(desk.run("eval t-run --points new.csv", 2).1.contains("new.csv:2:2: row 1, column `metal`, holds `tin`"));
}

#[test]
fn what_looks_amiss_is_pointed_out() {
    let (desk, mut noise) = (Desk::new(), crate::support::noise(3));
    desk.write("c.csv", table("id,a,kind", |k, _| format!("{k},{},{}", k % 7, ["NA", "high", "High", "low"][k / 10])));
    let told = desk.run("classify c.csv --target kind --no-report --max-grades 1", 0).1;
    assert!(
        ["`--ignore id`", "differ only in case", "`NA` is learned"].iter().all(|part| told.contains(part)),
        "{told}"
    );
    desk.write("n.csv", format!("x,T\n{}", (0..200).map(|k| format!("{k},{}\n", 300.0 + noise())).collect::<String>()));
    let (figures, told) = desk.run("fit n.csv --target T --tolerance 0.01 --no-report", 0);
    assert!(figures.contains("R squared") && told.contains("no better than the mean"), "{told}");
}

#[test]
fn observations_have_units_notes_and_their_own_noise() {
    let desk = Desk::new();
    desk.write("p.toml", "unknowns = ['T']\nequations = ['T = m']\ndomain = { t = [0, 3] }\nparameters = { m = 1 }\ndata = [{ file = 'd.csv' }]");
    desk.write("d.csv", "t (s),T (K),sigma (K),by\n1,10,1,Ann\n2,15,2,Bo\n");
    let (text, told) = desk.run("solve p.toml", 0);
    // The weighted mean is 11, and its standard error the root of 0.8.
    assert!(text.contains(" 11.00 ± 8.9e-1") && told.contains("`by`"), "{text}{told}");
    assert!(desk.path("p-run/plots/data-T.png").exists());
}

#[test]
fn no_output_replaces_an_input_and_no_plot_outlives_its_solution() {
    let desk = Desk::new();
    desk.run("new bratu", 0);
    assert!(desk.run("eval bratu.toml --grid 3", 2).1.contains("`bratu-run`"));
    desk.run("solve bratu.toml", 0);
    assert!(desk.run("refine bratu.toml", 2).1.contains("is a problem file"));
    desk.write("m.csv", "x,u\n0.5,1\n");
    assert!(desk.run("eval bratu-run --points m.csv --output ./bratu-run/../m.csv", 2).1.contains("would replace"));
    assert_eq!(desk.read("m.csv"), "x,u\n0.5,1\n");
    desk.run("plot bratu-run --field u_x", 0);
    desk.write("bratu-run/plots/mine.png", "kept");
    assert!(desk.run("solve bratu.toml --no-report", 0).1.contains("previous.json"));
    assert_eq!(std::fs::read_dir(desk.path("bratu-run/plots")).unwrap().count(), 1);
    assert!(!desk.path("bratu-run/report.html").exists());

    let steps = desk.read("bratu-run/steps.csv") + &"9,1,1,sampled,more,30,1e-3,1e-3,true,0.1\n".repeat(9);
    desk.write("bratu-run/steps.csv", &steps);
    desk.run("fit bratu-run/steps.csv --target width --features step --out bratu-run --no-report", 0);
    assert_eq!(desk.read("bratu-run/steps.csv"), steps);
}

#[cfg(unix)]
#[test]
fn nohup_protects_a_run() {
    use std::process::{Command, Stdio};
    let desk = Desk::new();
    desk.run("new burgers", 0);
    let mut command = Command::new("nohup");
    command.args([env!("CARGO_BIN_EXE_multigrade"), "solve", "burgers.toml", "--no-report"]).current_dir(desk.0.path());
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = std::io::BufRead::lines(std::io::BufReader::new(child.stderr.take().unwrap())).map(Result::unwrap);
    lines.find(|line| line.contains("grade")).unwrap();
    assert!(Command::new("kill").args(["-HUP", &child.id().to_string()]).status().unwrap().success());
    assert!(lines.filter(|line| line.contains(" units, ")).all(|line| line.chars().count() <= 80));
    assert_eq!(child.wait().unwrap().code(), Some(0));
}
