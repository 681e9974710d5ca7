//! What may follow a value: an index, primes, and the point of evaluation.

use super::lexer::Token;
use super::parser::{Parser, SUM};
use crate::error::{Fault, Result};
use crate::expression::program::FIX_THE_BOUNDARY;
use crate::limits;
use crate::operator::expr::Expr;
use crate::operator::tensor::Tensor;

impl<'p> Parser<'_, 'p> {
    /// `named` has the value's name, where that starts, and whether a bracket after it is a call.
    pub fn suffixed(&mut self, mut value: Tensor<'p>, named: Option<(&str, usize, bool)>) -> Result<Tensor<'p>> {
        while self.cursor.accept("[") {
            let index = self.scalar(SUM)?.constant().filter(|index| *index >= 1.0 && index.fract() == 0.0);
            let index = index.ok_or_else(|| {
                Fault::Syntax.error("an index is a whole number from 1", "write `U[1]` for the first entry")
            })?;
            value = self.cursor.expect("]").map(|()| value.entry(index as usize - 1))?;
        }
        let own = self.scope.own_axes(named.map_or("", |named| named.0));
        let order = self.primes()?;
        if order > 0 {
            let [axis] = own[..] else {
                return Err(Fault::Syntax
                    .error("a prime needs a function of one coordinate", "name the coordinate, as in `u_x`"));
            };
            value = value.map(|entry| (0..order).fold(entry, |entry, _| entry.d(self.scope.problem.axis(axis))));
        }
        let by_name = *self.cursor.peek(2) == Token::Symbol("=");
        if !((by_name || named.is_some_and(|named| named.2) || order > 0) && self.cursor.accept("(")) {
            return Ok(value);
        }
        let (mut places, mut coordinates) = (Vec::new(), Vec::new());
        while places.is_empty() || self.cursor.accept(",") {
            if by_name {
                coordinates.push(self.coordinate().and_then(|named| self.cursor.expect("=").map(|()| named))?);
            }
            let start = self.cursor.offset();
            places.push((self.scalar(SUM)?, self.cursor.since(start).to_owned()));
        }
        self.cursor.expect(")")?;
        if !by_name {
            coordinates = self.by_position(&places, &own, named.map(|(name, start, _)| (name, start)))?;
        } else if (0..coordinates.len()).any(|k| coordinates[..k].iter().any(|earlier| earlier.re == coordinates[k].re))
        {
            return Err(Fault::Syntax.error("a coordinate is given twice", "give each once"));
        }
        let point: Vec<(Expr, Expr)> = coordinates.into_iter().zip(places.iter().map(|place| place.0)).collect();
        Ok(value.map(|entry| entry.at_point(&point)))
    }

    pub fn primes(&mut self) -> Result<usize> {
        let mut order = 0;
        while self.cursor.accept("'") {
            order += 1;
            limits::check("the order of a derivative", order, limits::DERIVATIVE_ORDER)?;
        }
        Ok(order)
    }

    /// The coordinates that some places stand for. It notes how it read them, since the text does not say.
    fn by_position(
        &self,
        places: &[(Expr<'p>, String)],
        own: &[usize],
        named: Option<(&str, usize)>,
    ) -> Result<Vec<Expr<'p>>> {
        let (problem, names) = (self.scope.problem, self.scope.coordinate_names());
        let axes: Vec<usize> = if places.len() == names.len() { (0..names.len()).collect() } else { own.to_vec() };
        let (name, call) = named.map_or(("u", ""), |(name, start)| (name, self.cursor.since(start)));
        let as_product = format!("for a product, write `{name}*({})`", places[0].1);
        let is_unknown = problem.draft().signature.unknowns.iter().any(|unknown| unknown.name == name);
        if is_unknown && places.iter().any(|place| problem.graph(|graph| graph.is_live(place.0.re))) {
            let cause = format!("`{call}` reads `{name}` at a point that depends on an unknown or a parameter");
            return Err(Fault::Statement.error(cause, format!("{as_product}. Otherwise, {FIX_THE_BOUNDARY}")));
        } else if places.len() != axes.len() {
            let cause = format!(
                "evaluation by position takes all the coordinates: {}",
                own.iter().map(|&axis| names[axis].as_str()).collect::<Vec<_>>().join(", ")
            );
            return Err(Fault::Syntax
                .error(cause, format!("name the one that you mean, as in `{name}({}=0)`; {as_product}", names[0])));
        }
        let pairs = || axes.iter().map(|&axis| &names[axis]).zip(places.iter().map(|place| &place.1));
        let reading = pairs().map(|(axis, place)| format!("{axis} = {place}")).collect::<Vec<_>>().join(", ");
        let is_misplaced = pairs().any(|(axis, place)| axis != place && names.contains(place));
        let is_swap = pairs().all(|(_, place)| names.contains(place));
        let (reading, mut draft) = (format!("`{call}` is `{name}` at {reading}"), problem.draft());
        if named.is_some() && !draft.readings.contains(&reading) {
            draft.warnings.extend((is_misplaced && !is_swap).then(|| {
                format!(
                    "{reading}, since the domain lists {}; name the coordinates, as in `{name}({}=0)`",
                    names.join(", "),
                    names[0]
                )
            }));
            draft.readings.push(reading);
        }
        drop(draft);
        Ok(axes.into_iter().map(|axis| problem.axis(axis)).collect())
    }
}
