//! Bad input is refused before any training, with its place, its cause and a remedy.

use crate::support::Desk;

const GOOD: &str = r#"unknowns = ["u"]
equations = ["laplacian(u) = k"]
conditions = ["u = 0 on boundary"]
[domain]
x = [0, 1]
y = [0, 1]
[define]
k = 1
"#;

#[test]
fn each_mistake_is_placed_and_explained() {
    let deep = format!("k = \"{}1{}\"", "(".repeat(5000), ")".repeat(5000));
    let explosive = (0..40).fold("k = \"a40\"\na0 = \"exp(x*y)\"\n".to_owned(), |text, n| {
        format!("{text}a{} = \"diff(tan(a{n}), x, 9)\"\n", n + 1)
    });
    for (old, new, message) in [
        ("= k\"", "= k +\"", "p.toml:2:33: expected a number"),
        ("= k\"", "= kk\"", "p.toml:2:30: `kk` is not a known name\n  help: did you mean `k`?"),
        ("conditions", "condtions", "p.toml:3:1: `condtions` is not a known key\n  help: did you mean `conditions`?"),
        ("y = [0, 1]", "y = [1, 1]", "p.toml:6:1: the interval of `y`"),
        ("[\"u\"]", "[\"u\", \"v\"]", "p.toml:1:19: no equation uses the unknown `v`"),
        ("k = 1", "k = 1/2", "p.toml:8:"),
        ("k = 1", "k = \"j\"\nj = \"2*k\"", "depends on itself"),
        ("k = 1", "k = 1\nx = 2", "p.toml:9:1: `x` is declared twice"),
        ("k = 1", "k = \"u(x=x - 0.5)\"", "p.toml:2:15: `laplacian(u) = k` reads an unknown at x = -0."),
        ("k = 1", "k = \"u_n\"", "off the boundary"),
        ("k = 1", "k = \"u_xxxxxxxxxxx\"", "past the limit of 10"),
        ("k = 1", &deep, "past the limit of 200"),
        ("k = 1", &explosive, "expand past the limit"),
        ("[domain]", "region = \"disc(5, 5, 1)\"\n[domain]", "p.toml:4:11: the region is empty"),
        ("[domain]", "region = \"polygon(0, 0, 1, 1, 1, 0, 0, 1)\"\n[domain]", "crosses itself"),
        ("on boundary", "on disc(0.5, 0.5, 0.1)", "p.toml:3:16: `u = 0 on disc(0.5, 0.5, 0.1)` holds nowhere"),
        ("k = 1", "k = 1\n[solve]\ntolerance = -1", "p.toml:10:13: `tolerance` is out of range"),
        ("k = 1", "k = 1\n[[grade]]\nwidths = [999999999]", "past the limit"),
        (
            "k = 1",
            "k = 1\n[[grade]]\nwidths = [9000, 9000]\ntrainer = \"gauss-newton\"",
            "p.toml:9:1: weights in a grade",
        ),
        ("k = 1", "k = 1\n[[data]]\nfile = \"far.csv\"", "far.csv:3:1: row 2 is observed at x = 7"),
        ("k = 1", "k = 1\n[[data]]\nfile = \"odd.csv\"", "odd.csv:1:3: the column `w` names no unknown"),
    ] {
        let desk = Desk::new();
        desk.write("p.toml", GOOD.replace(old, new));
        desk.write("far.csv", "x,y,u\n0,0,1\n7,0,1\n");
        desk.write("odd.csv", "x,y,w\n0,0,1\n");
        let error = desk.run("solve p.toml", 2).1;
        assert!(error.contains(message) && error.contains("help: "), "{new:.60}: {error}");
        assert!(!desk.path("p-run").exists(), "{new:.60} left a folder");
    }
}

#[test]
fn a_file_as_people_type_it_gives_the_clean_result() {
    let desk = Desk::new();
    let clean = "unknowns = [\"p\"]\nequations = [\"p'' = -n*p + x^2*2\"]\nconditions = [\"p(-1) = 0\", \"p(1) = pi\"]\n[domain]\nx = [-1, 1]\n[define]\nn = 2\n";
    let typed = "unknowns = [“ψ”]\r\nequations = [\"ψ″ == −ν·ψ + x²×2\"]\r\nconditions = [\"ψ(−1) = 0\", \"ψ(1) = π\"]\r\n[domain]\r\nx = [−1, 1]\r\n[define]\r\nν = 2\r\n";
    desk.write("a.toml", clean);
    desk.write("b.toml", format!("\u{feff}{typed}"));
    desk.write("c.toml", format!("\u{feff}{typed}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    let values = ["a", "b", "c"].map(|name| {
        desk.run(&format!("solve {name}.toml --no-report"), 0);
        desk.run(&format!("eval {name}-run --grid 5"), 0).0.split_once('\n').unwrap().1.to_owned()
    });
    assert!(values[0] == values[1] && values[0] == values[2], "{values:?}");
}
