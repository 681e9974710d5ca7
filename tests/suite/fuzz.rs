//! Damaged copies of real files must give a result or an error, and never a panic. `FUZZ_CASES` sets how many.

use multigrade::{ProblemFile, Solution, Table};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::support::{Desk, repository, seeded};

const SPLINTERS: [&str; 36] = [
    "0",
    "-1",
    "1e308",
    "1e-320",
    "99999999999",
    "nan",
    "\"",
    "'",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    ";",
    "\n",
    "\t",
    " ",
    "=",
    "^",
    "/",
    "_x",
    "_n",
    "#",
    "\\",
    "π²",
    "“",
    " on boundary",
    " where x < 0",
    "(x=0)",
    "integral(",
    "diff(",
    "null",
    "true",
    "[[grade]]\nwidths=[3]\n",
];

type Edit = (Index, usize, Index, bool);

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    prop::collection::vec((any::<Index>(), 0..6usize, any::<Index>(), any::<bool>()), 1..4)
}

/// Each edit replaces a few characters by a splinter, or by another stretch of the text.
fn damaged(text: &str, edits: &[Edit]) -> String {
    let mut letters: Vec<char> = text.chars().collect();
    for (place, length, source, copies) in edits {
        let start = place.index(letters.len());
        let copied = letters.iter().skip(source.index(letters.len())).take(1 + 3 * length).copied().collect();
        let patch: Vec<char> = if *copies { copied } else { source.get(&SPLINTERS).chars().collect() };
        letters.splice(start..letters.len().min(start + length), patch);
    }
    letters.into_iter().collect()
}

fn one_of(folder: &str, extension: &str, which: Index) -> (String, String) {
    let mut paths: Vec<_> = std::fs::read_dir(repository(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().unwrap() == extension);
    paths.sort();
    (which.get(&paths).display().to_string(), std::fs::read_to_string(which.get(&paths)).unwrap())
}

fn assert_explained<T>(result: multigrade::Result<T>) -> Option<T> {
    result.inspect_err(|error| assert!(error.to_string().contains("\n  help: "), "{error}")).ok()
}

proptest! {
    #![proptest_config(seeded(std::env::var("FUZZ_CASES").map_or(300, |cases| cases.parse().unwrap())))]

    #[test]
    fn problems(which in any::<Index>(), edits in edits()) {
        let (file, text) = one_of("problems", "toml", which);
        if let Some(problem) = assert_explained(ProblemFile::parse(&file, &damaged(text.split_once('\n').unwrap().1, &edits))) {
            assert_explained(multigrade::solve(&problem, &problem.options().max_seconds(0.02).threads(1)));
        }
    }

    #[test]
    fn tables(which in any::<Index>(), edits in edits()) {
        if let Some(table) = assert_explained(Table::parse("t.csv", damaged(&one_of("problems", "csv", which).1, &edits), &["t"])) {
            let numbers = assert_explained(table.numbers(&table.names().iter().map(String::as_str).collect::<Vec<_>>()));
            prop_assert!(numbers.is_none_or(|numbers| numbers.iter().all(|value| value.is_finite())));
        }
    }

    #[test]
    fn solutions(which in any::<Index>(), edits in edits()) {
        // The checksum is made to match, so that the damage reaches the checks behind it.
        let (desk, body) = (Desk::new(), damaged(one_of("tests/fixtures/version-1", "json", which).1.split_once('\n').unwrap().1, &edits));
        let checksum = crc32fast::hash(body.as_bytes().trim_ascii());
        desk.write("solution.json", format!("{{\"format\":\"multigrade-solution\",\"version\":1,\"crc32\":{checksum},\"solution\":\n{body}"));
        if let Some(solution) = assert_explained(Solution::load(desk.path("solution.json"))) {
            let corner: Vec<f64> = solution.coordinates().iter().map(|c| 0.9 * c.high + 0.1 * c.low).collect();
            assert_explained(solution.field(solution.unknowns()[0]).and_then(|field| field.at(&corner)));
        }
    }
}
