//! States a parsed problem file to a `Problem`, just as Rust code would.

use indexmap::IndexMap;

use super::document::Item;
use super::table::Table;
use crate::error::{Fault, Place, Result, suggest};
use crate::language::regions::region;
use crate::language::scope::{Scope, is_name};
use crate::language::snippet::Snippet;
use crate::limits;
use crate::operator::constraint::{Observations, Role};
use crate::operator::problem::Problem;
use crate::operator::signature::Source;

pub fn state(root: &Item, source: &Source, problem: &Problem) -> Result<()> {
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
        let name = item.text()?;
        declare(problem, name, &item.place, || {
            _ = if complex { problem.complex_unknown(name) } else { problem.unknown(name) }
        })?;
    }
    for item in root.section("parameters")? {
        let guess = constants.number(&value(item)?)?;
        declare(problem, &item.key, &item.key_place, || _ = problem.parameter(&item.key, guess))?;
    }
    for item in root.section("define")? {
        declare(problem, &item.key, &item.key_place, || problem.claim(&item.key))?;
    }
    let title = root.get("title").map_or(Ok(""), Item::text)?;
    let mut draft = problem.draft();
    draft.signature.definitions =
        definitions.iter().map(|(name, snippet)| (name.clone(), snippet.text.clone())).collect();
    (draft.signature.title, draft.signature.source) = (title.to_owned(), Some(source.clone()));
    let apart = Problem::named(&draft.signature);
    drop(draft);
    // Every definition is read, used or not, but apart: its derivatives must not count against a statement.
    let checker = Scope::new(&apart, definitions.clone(), complex);
    definitions.iter().try_for_each(|(name, snippet)| {
        checker.declared(name).map(drop).map_err(|error| error.at(snippet.start.clone()))
    })?;

    let mut scope = Scope::new(problem, definitions, complex);
    declare_shapes(root, &mut scope)?;
    let equations = root.require("equations", "equations = [\"u_t = u_xx\"]")?.list();
    for (items, role) in [(equations, Role::Equation), (root.list_under("conditions"), Role::Condition)] {
        for item in items {
            item.text()?;
            scope.statement(&item.snippet()?, role)?;
            problem.verify().map_err(|error| error.at(item.place.clone()))?;
        }
    }
    root.list_under("data").iter().try_for_each(|table| observe(table, source, &scope))?;
    for (key, item) in ["guess", "exact"].into_iter().flat_map(|key| root.get(key).map(|table| (key, table))) {
        let names = unknowns.iter().map(Item::text).collect::<Result<Vec<_>>>()?;
        for entry in item.known_entries(&names)? {
            let (unknown, formula) = (scope.lookup(&entry.key)?, scope.expression(&entry.snippet()?)?);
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
        let (name, low, high) =
            (item.key.as_str(), constants.number(&low.snippet()?)?, constants.number(&high.snippet()?)?);
        let coordinate = if periodic.contains(&name) { Problem::periodic_coordinate } else { Problem::coordinate };
        declare(problem, name, &item.key_place, || _ = coordinate(problem, name, low, high))?;
    }
    Ok(())
}

fn declare_shapes(root: &Item, scope: &mut Scope) -> Result<()> {
    for item in root.section("shapes")? {
        if !is_name(&item.key) || ["box", "boundary"].contains(&item.key.as_str()) {
            return Err(Fault::Name
                .error(format!("`{}` cannot name a shape", item.key), "choose another name")
                .at(item.key_place.clone()));
        }
        let shape = region(scope, &item.snippet()?)?;
        scope.shapes.insert(item.key.clone(), shape);
    }
    if let Some(item) = root.get("region") {
        scope.problem.region(region(scope, &item.snippet()?)?);
        scope.problem.draft().places.push(("region".to_owned(), item.place.clone()));
    }
    Ok(())
}

fn observe(entry: &Item, source: &Source, scope: &Scope) -> Result<()> {
    let file = entry.require("file", "file = \"observations.csv\"")?.text()?;
    let sigma = entry.get("sigma").map(|item| {
        let sigma = scope.number(&item.snippet()?)?;
        if sigma > 0.0 { Ok(sigma) } else { Err(item.wrong("a positive number")) }
    });
    let (sigma, coordinates) = (sigma.transpose()?, scope.coordinate_names());
    let coordinates: Vec<&str> = coordinates.iter().map(String::as_str).collect();
    let table = Table::parse(file, source.tables.get(file).cloned().unwrap_or_default(), &coordinates)?;
    let (points, lines) = table.rows(&coordinates)?;
    let taken = coordinates.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>()?;
    let names: Vec<String> =
        scope.problem.draft().signature.names().skip(coordinates.len()).map(str::to_owned).collect();
    if taken.len() == table.names().len() {
        return Err(table.at_header(
            "the table observes nothing".to_owned(),
            "add a column named after an unknown or a definition".to_owned(),
            0,
        ));
    }
    for (column, header) in table.names().iter().enumerate().filter(|(column, _)| !taken.contains(column)) {
        let name = names
            .iter()
            .find(|name| *name == header)
            .or(names.iter().find(|name| table.column(name).is_ok_and(|found| found == column)))
            .unwrap_or(header);
        let quantity = scope
            .expression(&Snippet::alone(file, name))
            .ok()
            .filter(|value| scope.problem.graph(|graph| graph.is_live(value.re)));
        let Some(quantity) = quantity else {
            let cause = format!("the column `{header}` names no unknown, and no definition that uses one");
            return Err(table.at_header(cause, suggest(header, names.iter().map(String::as_str)), column));
        };
        let observations = Observations {
            points: points.clone(),
            columns: vec![table.rows(&[header])?.0],
            sigma,
            lines: lines.clone(),
        };
        let place = Place::new(file, lines[0], column + 1);
        scope.problem.observe_table(quantity, observations).named(name).placed(place.clone());
        scope.problem.verify().map_err(|error| error.at(place))?;
    }
    Ok(())
}
