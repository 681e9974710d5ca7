//! What figures show, and `--at`.

use multigrade::{Plot, Solution};
use serde_json::Value;

use crate::support::{Desk, solve};

fn panels(solution: &Solution, request: &str) -> Vec<Value> {
    let figure = solution.plot(&serde_json::from_str::<Plot>(request).unwrap()).unwrap();
    assert!(figure.png().starts_with(b"\x89PNG") && figure.svg().trim_end().ends_with("</svg>"));
    serde_json::to_value(figure).unwrap()["panels"].as_array().unwrap().clone()
}

/// Those that are numbers.
fn points(series: &Value) -> Vec<[f64; 2]> {
    let found: Vec<_> =
        series["points"].as_array().unwrap().iter().filter_map(|p| Some([p[0].as_f64()?, p[1].as_f64()?])).collect();
    assert!(found.len() > 20);
    found
}

const WAVE: &str = "unknowns = ['u']\nequations = ['u = sin(x - t)']\ndomain = { x = [0, 7], t = [0, 1] }\nsolve = { tolerance = 1e-10 }";

#[test]
fn slices_are_curves_on_one_pair_of_axes() {
    let wave = solve(WAVE);
    let profiles = &panels(&wave, r#"{"at": ["t=0,1/2", "x=1:2"]}"#)[0];
    assert_eq!(profiles["series"][1]["label"], "t = 0.5");
    assert!(
        points(&profiles["series"][1])
            .iter()
            .all(|[x, u]| (1.0..=2.0).contains(x) && (u - (x - 0.5).sin()).abs() < 1e-8)
    );
    assert!(panels(&wave, r#"{"fields": ["u(t=0.5)"]}"#)[0]["map"].is_null());
    let phase = &panels(&wave, r#"{"fields": ["u_x"], "against": "u", "at": ["t=0"]}"#)[0];
    assert!(points(&phase["series"][0]).iter().all(|[a, b]| (a.hypot(*b) - 1.0).abs() < 1e-6));
    assert_eq!(panels(&wave, r#"{"fields": ["u", "u_t"], "at": ["t=1"], "log": [true, true, false]}"#).len(), 1);
}

#[test]
fn contours_and_streamlines_follow_their_fields() {
    let bowl = solve(
        "unknowns = ['u']\nequations = ['u = x^2 + y^2']\nregion = 'disc(0, 0, 1)'\ndomain = { x = [-1, 1], y = [-1, 1] }",
    );
    let level = |[x, y]: &[f64; 2]| 10.0 * (x * x + y * y);
    assert!(
        points(&panels(&bowl, r#"{"contours": 10}"#)[0]["series"][0])
            .iter()
            .all(|p| (level(p) - level(p).round()).abs() < 1e-2)
    );
    let lines = panels(&bowl, r#"{"fields": ["[u_y, -u_x]"]}"#)[0]["series"][0]["points"].clone();
    for line in lines.as_array().unwrap().split(|point| point[0].is_null()).filter(|line| !line.is_empty()) {
        let radius = |point: &Value| point[0].as_f64().unwrap().hypot(point[1].as_f64().unwrap());
        assert!(line.iter().all(|point| (radius(point) - radius(&line[0])).abs() < 2e-3));
    }
}

#[test]
fn a_channel_keeps_its_proportions_and_an_evolution_its_ends() {
    let channel =
        solve("unknowns = ['u']\nequations = ['u = t*x + y']\ndomain = { x = [0, 8], y = [0, 1], t = [0, 2] }");
    let drawn = panels(&channel, "{}");
    assert_eq!([&drawn[0]["title"], &drawn[2]["title"]], ["u at t = 0", "u at t = 2"]);
    assert!(drawn.iter().all(|panel| (panel["map"]["colour"]["range"][1].as_f64().unwrap() - 17.0).abs() < 1e-6));
    let svg = channel.plot(&Plot::default()).unwrap().svg();
    let number = |name: &str| {
        svg.split("<image")
            .nth(1)
            .unwrap()
            .split(name)
            .nth(1)
            .unwrap()
            .split('"')
            .nth(1)
            .unwrap()
            .parse::<f64>()
            .unwrap()
    };
    assert!((number("width") / number("height") - 8.0).abs() < 0.1);
}

#[test]
fn the_command_slices_sizes_and_sweeps() {
    let desk = Desk::new();
    desk.write("w.toml", WAVE.replace("sin(", "a*sin(") + "\ndefine = { a = 1 }");
    desk.run("solve w.toml --no-report", 0);
    let text = desk.run("eval w-run --at t=0,1 --at x=2:3 --grid 2 --threads 1", 0).0;
    let rows: Vec<Vec<f64>> =
        text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert_eq!(
        rows.iter().map(|row| [row[0], row[1]]).collect::<Vec<_>>(),
        [[2.0, 0.0], [2.0, 1.0], [3.0, 0.0], [3.0, 1.0]]
    );
    assert!(rows.iter().all(|row| (row[2] - (row[0] - row[1]).sin()).abs() < 1e-8));
    for (at, message) in [
        ("t=5", "outside"),
        ("s=0", "not a coordinate"),
        ("t=1:0", "cannot be read"),
        ("t=0,x=0", "no coordinate free"),
    ] {
        assert!(desk.run(&format!("plot w-run --at {at}"), 2).1.contains(message), "{at}");
    }
    desk.run("plot w-run --size 300x200 --dpi 96 --output p.png", 0);
    assert_eq!(std::fs::read(desk.path("p.png")).unwrap()[16..24], [0, 0, 1, 44, 0, 0, 0, 200]);
    assert!(desk.run("sweep w.toml --set a=2,3 --field u --no-report", 2).1.contains("not one number"));
    desk.run("sweep w.toml --set a=2,3 --field u_x(0,0) --no-report", 0);
    let table = desk.read("w-sweep/sweep.csv");
    assert!(
        (table.lines().nth(2).unwrap().split(',').nth(1).unwrap().parse::<f64>().unwrap() - 3.0).abs() < 1e-6,
        "{table}"
    );
}
