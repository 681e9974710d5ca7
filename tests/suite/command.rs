//! The command line, as scripts and people use it.

use std::process::Stdio;

use crate::support::Desk;

fn solved(name: &str) -> Desk {
    let desk = Desk::new();
    desk.run(&format!("new {name}"), 0);
    desk.run(&format!("solve {name}.toml --out run --tolerance 1e-8"), 0);
    desk
}

#[test]
fn a_run_leaves_its_summary_history_and_report() {
    let desk = solved("annulus");
    let (json, progress) = desk.run("solve annulus.toml --out run --json --tolerance 1e-4 --quiet", 0);
    let summary: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert!(
        summary["status"] == "converged"
            && summary["grades"].is_array()
            && summary["parameters"].is_object()
            && progress.trim_end().ends_with("kept there as previous.json")
            && progress.lines().count() == 1
    );
    assert!(["estimated_error", "residual", "seconds"].iter().all(|key| summary[key].is_f64()));
    assert_eq!(desk.read("run/summary.json"), json);
    assert!(desk.read("run/grades.csv").starts_with("window,grade,") && desk.read("run/steps.csv").lines().count() > 2);
    let names = ["field-u", "residual", "error", "grades", "history", "patches", "convergence"];
    for name in names {
        assert!(
            desk.read(&format!("run/plots/{name}.svg")).contains("<text")
                && desk.path(&format!("run/plots/{name}.png")).exists()
        );
    }
    assert_eq!(desk.read("run/report.html").matches("src=\"data:image/png").count(), names.len());
    assert!(desk.run("eval run --grid 3", 0).0.contains("\n0,0,NaN\n"), "the hole is masked");
    assert!(desk.path(desk.run("plot run --field u_x^2", 0).0.lines().next().unwrap()).exists());
}

#[test]
fn eval_gives_any_field_anywhere_inside() {
    let desk = solved("eigenvalue");
    desk.write("points.csv", "note;X\na;0,25\n");
    let table = desk.run("eval run --points points.csv --field psi' --field E --field -max(psi,0)", 0).0;
    let (header, row) = table.trim().split_once('\n').unwrap();
    assert_eq!(header, "x,psi',E,\"-max(psi,0)\"");
    let expected = [0.25, std::f64::consts::PI, std::f64::consts::PI.powi(2) / 2.0, -1.0];
    assert!(
        row.split(',').zip(expected).all(|(cell, value)| (cell.parse::<f64>().unwrap() - value).abs() < 1e-6),
        "{row}"
    );
    desk.write("points.csv", "x\n0.5\n1.5\n");
    assert!(desk.run("eval run --points points.csv", 2).1.contains("points.csv:3:1: the point x = 1.5 is outside"));
    assert!(desk.run("eval run --grid 3 --field psi(x+1)", 2).1.contains("outside the domain"));
    assert!(desk.run("eval run --grid 3 --grades 9", 2).1.contains("from 1 to 1"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let desk = solved("bratu");
    let mut child =
        desk.command("eval run --grid 2000000").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn users_text_stays_text() {
    let desk = Desk::new();
    let rows: String =
        (0..40).map(|k| format!("{k},{},{}\n", k % 7, if k < 20 { "=1+1" } else { "<script>" })).collect();
    desk.write("<script>.csv", format!("@x,<script>,label\n{rows}"));
    desk.run("classify <script>.csv --target label --out run", 0);
    for file in ["report.html", "plots/confusion.svg", "plots/regions.svg"] {
        let text = desk.read(&format!("run/{file}"));
        let own_scripts = usize::from(file == "report.html");
        assert!(text.matches("<script").count() == own_scripts && text.contains("&lt;script"), "{file}");
    }
    let table = desk.run("eval run --points <script>.csv", 0).0;
    assert!(table.starts_with("'@x,<script>,label,p(<script>),p(=1+1)\n0,0,'=1+1,"), "{table:.80}");
}

#[test]
fn shards_of_a_sweep_share_the_work_and_repeat_none() {
    let desk = Desk::new();
    desk.run("new fredholm", 0);
    let sweep = "sweep fredholm.toml --set k=2,max(5,9) --tolerance 1e-3,1e-8 --seeds 2 --no-report --out all";
    assert!(desk.run(&format!("{sweep} --shard 1/2"), 0).0.contains("4 of 8 runs"));
    assert!(desk.run(&format!("{sweep} --shard 2/2"), 0).0.contains("8 of 8 runs"));
    let table = desk.read("all/sweep.csv");
    assert_eq!(desk.run(sweep, 0).1.matches("converged before").count(), 8);
    assert!(
        table == desk.read("all/sweep.csv")
            && table.contains("\"max(5,9)\",1e-8,1,converged")
            && desk.path("all/sweep.png").exists()
    );
}

#[test]
fn new_never_overwrites() {
    let desk = Desk::new();
    desk.write("burgers.toml", "mine");
    desk.run("new burgers", 2);
    assert_eq!(desk.read("burgers.toml"), "mine");
    assert!(
        desk.run("new burger", 2).1.contains("did you mean `burgers`")
            && desk.run("completions zsh", 0).0.contains("--tolerance")
    );
}
