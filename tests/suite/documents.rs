//! The manual's problem files and commands work as written. Its Rust is run by `cargo test --doc`.

use crate::support::{Desk, repository, solve};

fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(repository(page)).unwrap();
    let blocks: Vec<String> = text
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .map(str::to_owned)
        .collect();
    assert!(!blocks.is_empty(), "{page} has no {language}");
    blocks
}

#[test]
fn the_readmes_problem_is_the_catalogues() {
    assert!(
        std::fs::read_to_string(repository("problems/burgers.toml"))
            .unwrap()
            .ends_with(&blocks("README.md", "toml")[0])
    );
}

#[test]
fn the_manuals_problems_are_solved() {
    for text in ["docs/problem-files.md", "docs/kinds-of-problem.md", "docs/schedules.md"]
        .iter()
        .flat_map(|page| blocks(page, "toml"))
    {
        let solution = solve(&text.replace("file = \"", &format!("file = \"{}/", repository("problems").display())));
        assert!(solution.status().is_success(), "{text}: {}", solution.summary().message);
    }
}

#[test]
fn the_manuals_mesh_problem_is_solved() {
    let folder = format!("file = \"{}/", repository("tests/meshes").display());
    assert!(solve(&blocks("docs/meshes.md", "toml")[0].replace("file = \"", &folder)).status().is_success());
}

#[test]
fn the_manuals_commands_run() {
    let desk = Desk::new();
    desk.write("points.csv", "x,y\n0.1,0.2\n");
    desk.write(
        "table.csv",
        format!(
            "id,a,b,y,kind\n{}",
            (0..60).map(|k| format!("{k},{},{},{},{}\n", k % 8, k % 5, k % 8 * (k % 5), k % 8 / 4)).collect::<String>()
        ),
    );
    for line in blocks("docs/command-line.md", "sh").concat().lines() {
        let (output, progress) = desk.run(line.split('#').next().unwrap().strip_prefix("multigrade ").unwrap(), 0);
        assert!(line.contains("--output") || !(output.is_empty() && progress.is_empty()), "{line}");
    }
}
