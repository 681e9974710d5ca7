//! States a parsed problem file to a `Problem`, just as Rust code would.

use indexmap::IndexMap;

use super::document::Item;
use super::functions::{self, Functions};
use super::meshes::{self, Meshes};
use super::observations::observe;
use crate::error::{Fault, Place, Result, suggest};
use crate::expression::program::FIX_THE_BOUNDARY;
use crate::language::scope::{Scope, is_name, split_head};
use crate::language::snippet::Snippet;
use crate::limits;
use crate::operator::constraint::Role;
use crate::operator::expr::Expr;
use crate::operator::problem::Problem;
use crate::operator::signature::Source;

pub fn state(root: &Item, source: &Source, (given, meshes): (&Functions, &Meshes), problem: &Problem) -> Result<()> {
    let value = |item: &Item| {
        source
            .settings
            .get(&item.key)
            .map_or_else(|| item.snippet(), |text| Ok(Snippet::alone(&format!("--set {}", item.key), text)))
    };
    let definitions = root
        .section("define")?
        .iter()
        .map(|item| Ok((item.key.clone(), value(item)?)))
        .collect::<Result<IndexMap<_, _>>>()?;
    let complex = root.get("complex").map_or(Ok(false), Item::flag)?;
    let blank = Problem::new();
    let constants = Scope::new(&blank, definitions.clone(), false);

    declare_coordinates(root, problem, &constants)?;
    let unknowns = root.require("unknowns", "unknowns = [\"u\"]")?.list();
    limits::check("unknowns and parameters", unknowns.len() + root.section("parameters")?.len(), limits::UNKNOWNS)
        .map_err(|error| error.at(root.place.clone()))?;
    for item in unknowns {
        let (name, own) = split_head(item.text()?);
        let all = root.section("domain")?.iter().map(|item| item.key.as_str());
        let own = if own.is_empty() { all.collect() } else { own };
        let own = own.into_iter().map(|name| coordinate(problem, name, &item.place)).collect::<Result<Vec<_>>>()?;
        declare(problem, name, &item.place, || {
            _ = if complex { problem.complex_unknown_of(name, &own) } else { problem.unknown_of(name, &own) }
        })?;
    }
    for item in root.section("parameters")? {
        let guess = constants.number(&value(item)?)?;
        declare(problem, &item.key, &item.key_place, || _ = problem.parameter(&item.key, guess))?;
    }
    for (known, place) in functions::read(root, source, given)? {
        declare(problem, &known.name.clone(), &place, || _ = problem.add_function(known))?;
    }
    for (item, (head, snippet)) in root.section("define")?.iter().zip(&definitions) {
        let (name, arguments) = split_head(head);
        let is_repeated = |k: usize| arguments[..k].contains(&arguments[k]);
        if !arguments.iter().all(|argument| is_name(argument)) || (0..arguments.len()).any(is_repeated) {
            return Err(Fault::Name
                .error(format!("the arguments of `{head}` are not distinct names"), "write it as `\"f(s, r)\" = ...`")
                .at(item.key_place.clone()));
        }
        declare(problem, name, &item.key_place, || problem.claim(name))?;
        problem.draft().signature.definitions.insert(head.clone(), snippet.text.clone());
    }
    problem.title(root.get("title").map_or(Ok(""), Item::text)?);
    problem.draft().signature.source = Some(source.clone());

    let scope = Scope::new(problem, definitions.clone(), complex);
    meshes::declare(root, meshes, problem)?;
    declare_shapes(root, &scope)?;
    // Every plain definition is read, used or not. One with arguments is read where it is called.
    for (head, snippet) in definitions.iter().filter(|(head, _)| !head.contains('(')) {
        scope.declared(head).map_err(|error| error.at(snippet.start.clone()))?;
    }
    let equations = root.require("equations", "equations = [\"u_t = u_xx\"]")?.list();
    for (items, role) in [(equations, Role::Equation), (root.list_under("conditions"), Role::Condition)] {
        for item in items {
            item.text()?;
            scope.statement(&item.snippet()?, role)?;
            problem.verify().map_err(|error| error.at(item.place.clone()))?;
        }
    }
    root.list_under("data").iter().try_for_each(|table| observe(table, source, &scope))?;
    for item in root.get("solve").map_or(&[][..], |solve| solve.list_under("targets")) {
        problem.add_target(item.text()?.trim(), &scope.tensor(&item.snippet()?)?, Some(item.place.clone()));
    }
    for (key, item) in ["guess", "exact"].into_iter().flat_map(|key| root.get(key).map(|table| (key, table))) {
        let names = unknowns.iter().map(|item| Ok(split_head(item.text()?).0)).collect::<Result<Vec<_>>>()?;
        for entry in item.known_entries(&names)? {
            let (unknown, formula) =
                (scope.expression(&Snippet::alone(key, &entry.key))?, scope.expression(&entry.snippet()?)?);
            if key == "guess" {
                problem.guess(unknown, formula)
            } else {
                problem.exact(unknown, formula)
            }
            problem.verify().map_err(|error| error.at(entry.place.clone()))?;
        }
    }
    Ok(())
}

fn declare(problem: &Problem, name: &str, place: &Place, declaration: impl FnOnce()) -> Result<()> {
    if !is_name(name) || ["on", "where", "and", "or", "not"].contains(&name) {
        let remedy = "start it with a letter, go on with letters, digits and `_`, and avoid on, where, and, or, not";
        return Err(Fault::Name.error(format!("`{name}` cannot be a name"), remedy).at(place.clone()));
    }
    declaration();
    problem.draft().places.push((name.to_owned(), place.clone()));
    problem.verify().map_err(|error| error.at(place.clone()))
}

fn declare_coordinates(root: &Item, problem: &Problem, constants: &Scope) -> Result<()> {
    let domain = root.require("domain", "[domain]` and then `x = [0, 1]")?;
    let (items, mut periodic) = (domain.entries()?, Vec::new());
    if items.is_empty() {
        return Err(domain.wrong("at least one coordinate, as in `x = [0, 1]`"));
    }
    limits::check("coordinates", items.len(), limits::COORDINATES).map_err(|error| error.at(domain.place.clone()))?;
    for item in root.list_under("periodic") {
        let name = item.text()?;
        if domain.get(name).is_none() {
            let remedy = suggest(name, items.iter().map(|item| item.key.as_str()));
            return Err(Fault::Name.error(format!("`{name}` is not a coordinate"), remedy).at(item.place.clone()));
        }
        periodic.push(name);
    }
    for item in items {
        let [low, high] = item.list() else {
            return Err(item.wrong("`[low, high]`; top-level keys go above the first [table]"));
        };
        let (name, low, high) = (item.key.as_str(), bound(root, low, constants)?, bound(root, high, constants)?);
        let coordinate = if periodic.contains(&name) { Problem::periodic_coordinate } else { Problem::coordinate };
        declare(problem, name, &item.key_place, || _ = coordinate(problem, name, low, high))?;
    }
    if let Some(item) = root.get("time") {
        problem.time(coordinate(problem, item.text()?, &item.place)?);
    }
    for item in root.list_under("family") {
        if root.get("time").is_some_and(|time| time.text().ok() == item.text().ok()) {
            return Err(item.wrong("coordinates other than time"));
        }
        problem.family(coordinate(problem, item.text()?, &item.place)?);
    }
    Ok(())
}

fn coordinate<'p>(problem: &'p Problem, name: &str, place: &Place) -> Result<Expr<'p>> {
    let names: Vec<String> = problem.draft().signature.domain.coordinates.iter().map(|c| c.name.clone()).collect();
    let unknown =
        || Fault::Name.error(format!("`{name}` is not a coordinate"), suggest(name, names.iter().map(String::as_str)));
    names
        .iter()
        .position(|known| known == name)
        .map(|axis| problem.axis(axis))
        .ok_or_else(|| unknown().at(place.clone()))
}

fn bound(root: &Item, item: &Item, constants: &Scope) -> Result<f64> {
    let snippet = item.snippet()?;
    let unknowns = root.list_under("unknowns").iter().filter_map(|item| Some(split_head(item.text().ok()?).0));
    let mut sought = unknowns.chain(root.section("parameters")?.iter().map(|item| item.key.as_str()));
    if sought.any(|name| snippet.text.split(|c: char| !(c.is_alphanumeric() || c == '_')).any(|word| word == name)) {
        return Err(Fault::Domain
            .error("a bound of the domain depends on an unknown or a parameter", FIX_THE_BOUNDARY)
            .at(item.place.clone()));
    }
    let unbounded =
        constants.expression(&snippet)?.constant().filter(|value| value.is_infinite() && snippet.text.contains("inf"));
    unbounded.map_or_else(|| constants.number(&snippet), Ok)
}

fn declare_shapes(root: &Item, scope: &Scope) -> Result<()> {
    for item in root.section("shapes")? {
        if !is_name(&item.key) || ["box", "boundary"].contains(&item.key.as_str()) {
            return Err(Fault::Name
                .error(format!("`{}` cannot name a shape", item.key), "choose another name")
                .at(item.key_place.clone()));
        }
        scope.problem.shape(&item.key, scope.region(&item.snippet()?)?);
    }
    if let Some(item) = root.get("region") {
        scope.problem.region(scope.region(&item.snippet()?)?);
        scope.problem.draft().places.push(("region".to_owned(), item.place.clone()));
    }
    Ok(())
}
