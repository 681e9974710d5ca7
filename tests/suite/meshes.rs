//! Shapes from mesh files. `tests/meshes/make.py` has Gmsh write those that are read here.

use multigrade::{Mesh, ProblemFile, Solution};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::support::{Desk, aim, assert_kept_promise, at, repository, seeded};

const FORMATS: [&str; 4] = ["plate-22.msh", "plate-22-binary.msh", "plate-41.msh", "plate-41-binary.msh"];

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(repository(&format!("tests/meshes/{name}"))).unwrap()
}

/// Solves a problem on a mesh, and gives its run as it opens once the mesh is gone.
fn solved(mesh: &[u8], text: &str) -> multigrade::Result<Solution> {
    let desk = Desk::new();
    desk.write("part", mesh);
    desk.write(
        "p.toml",
        format!("unknowns = ['u']\nregion = 'part'\nmeshes = {{ part = {{ file = 'part' }} }}\n{text}"),
    );
    let problem = ProblemFile::read(desk.path("p.toml"))?;
    let solution = multigrade::solve(&problem, &problem.options())?;
    assert_kept_promise(&solution);
    Solution::from_bytes(&solution.to_bytes()?)
}

/// The plate is 2 by 1. Its materials meet at x = 1, one in triangles and one in quadrangles.
const LAYERS: &str = "equations = ['div(if(inside(soft), 1, 3)*grad(u)) = 0']\ndomain = { x = [0, 2], y = [0, 1] }\n\
    conditions = ['u = 0 on left', 'u = 4 on right', 'u_n = 0 on side_walls']\nexact = { u = 'if(x < 1, 3*x, 2 + x)' }";

#[test]
fn every_format_gives_named_walls_and_materials() {
    for name in FORMATS {
        let solution = solved(&bytes(name), LAYERS).unwrap();
        assert!((solution.field("integral(u_n on right)").unwrap().number().unwrap() - 1.0).abs() < 1e-6, "{name}");
        assert!((solution.field("integral(1 on boundary)").unwrap().number().unwrap() - 6.0).abs() < 1e-9, "{name}");
        assert_kept_promise(
            &multigrade::refine(&ProblemFile::of_solution(&solution).unwrap(), &solution, &aim(1e-9), &mut ()).unwrap(),
        );
    }
}

#[test]
fn a_slanted_interface_keeps_its_flux() {
    let text = "equations = ['div(if(inside(lower), 1, 4)*grad(u)) = 0']\ndomain = { x = [0, 1], y = [0, 1] }\nconditions = ['u = g on boundary']\n\
        define = { s = 'y - 0.3 - 0.4*x', g = 'if(s < 0, 4*s, s) + x + 0.4*y' }\nexact = { u = 'g' }";
    assert!((at(&solved(&bytes("slanted.msh"), text).unwrap(), "u", &[0.5, 0.25]) + 0.4).abs() < 1e-5);
}

/// An octahedron as text, with half its facets flipped and one repeated, and without its first `missing`.
fn octahedron(missing: usize) -> String {
    let facet = |k: usize| {
        let [x, y, z] = [0, 1, 2].map(|bit| if k >> bit & 1 == 1 { 1 } else { -1 });
        format!("facet normal 0 0 0\nouter loop\nvertex {x} 0 0\nvertex 0 {y} 0\nvertex 0 0 {z}\nendloop\nendfacet\n")
    };
    format!("solid\n{}endsolid\n", (missing..8).chain([7]).map(facet).collect::<String>())
}

#[test]
fn a_solid_comes_from_triangles_or_from_cells() {
    let text = "equations = ['laplacian(u) = 0']\nconditions = ['u = g on boundary']\ndomain = { x = [-1, 1], y = [-1, 1], z = [-1, 1] }\n\
        define = { g = 'x*y + exp(z/3)*cos(x/3)' }\nexact = { u = 'g' }\nsolve = { tolerance = 1e-4 }";
    let number = |solution: &Solution, text: &str| solution.field(text).unwrap().number().unwrap();
    let from_triangles = solved(octahedron(0).as_bytes(), text).unwrap();
    assert!((number(&from_triangles, "integral(x*dot(normal, [1, 0, 0]) on boundary)") - 4.0 / 3.0).abs() < 1e-9);
    assert!(from_triangles.field("u").unwrap().at(&[0.5, 0.5, 0.1]).is_err());
    let volumes = ["ball.msh", "ball.stl"]
        .map(|name| number(&solved(&bytes(name), text).unwrap(), "integral(z*dot(normal, [0, 0, 1]) on boundary)"));
    assert!((volumes[0] - volumes[1]).abs() < 1e-5 && (3.7..4.19).contains(&volumes[0]), "{volumes:?}");
}

#[test]
fn a_faulty_mesh_is_refused_with_its_place() {
    let (plate, ball) = (bytes("plate-22.msh"), bytes("ball.stl"));
    let curved =
        String::from_utf8(plate.clone()).unwrap().replace("$Elements\n", "$Elements\n1\n1 9 2 0 0 1 2 3 4 5 6\n");
    for (mesh, text, message) in [
        (octahedron(1).as_bytes(), LAYERS, "not closed: the edge from"),
        (&plate[..plate.len() / 2], LAYERS, "cut off"),
        (&ball[..1000], LAYERS, "facet 19 cannot be read"),
        (curved.as_bytes(), LAYERS, "type 9"),
        (&plate, &LAYERS.replace("on left", "on lfet"), "did you mean `left`?"),
        (&plate, &LAYERS.replace("inside(soft)", "inside(left)"), "has no inside"),
    ] {
        let error = solved(mesh, text).unwrap_err().to_string();
        assert!(error.contains(message) && error.contains("help: "), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(std::env::var("FUZZ_CASES").map_or(600, |cases| cases.parse().unwrap())))]

    #[test]
    fn fuzz_damage_gives_a_mesh_or_an_error(which in any::<Index>(), edits in prop::collection::vec((any::<Index>(), any::<u8>(), 0..3usize), 1..4)) {
        let mut bytes = bytes(which.get::<&str>(&[&FORMATS[..], &["ball.stl", "ball.msh"]].concat()));
        for (place, byte, length) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), [if byte < 128 { b"0123456789-. \n$e"[byte as usize % 16] } else { byte }]);
        }
        match Mesh::parse("m", &bytes) {
            Ok(mesh) => prop_assert!(mesh.region().is_ok()),
            Err(error) => prop_assert!(error.to_string().contains("\n  help: ")),
        }
    }
}

#[test]
fn a_test_of_a_material_adds_no_interface_of_its_own() {
    let solution = solved(&bytes(FORMATS[2]), &LAYERS.replace("inside(soft)", "3*inside(soft) > 1")).unwrap();
    assert!((at(&solution, "u", &[1.5, 0.5]) - 3.5).abs() < 1e-9);
    assert_eq!([0.5, 1.5].map(|x| at(&solution, "inside(soft)", &[x, 1.0])), [1.0, 0.0]);
    assert_eq!(solution.summary().grades[0].patches, 2);
}
