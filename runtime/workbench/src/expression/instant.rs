//! An expression at one time, with all that depends on the time alone worked out.

use super::Expression;
use super::dual::Dual;
use super::program::{Instruction, Number, run};

/// Gives the same numbers as its expression, and faster if there are many points.
#[derive(Clone, Debug, Default)]
pub struct AtInstant(Vec<Instruction>);

impl AtInstant {
    /// Becomes `expression` at `time`. It allocates only for a longer expression than it has held.
    pub fn set(&mut self, expression: &Expression, time: f64) {
        let program = &mut self.0;
        program.clear();
        program.reserve(expression.program.len());
        for &instruction in expression.program.iter() {
            let first = program.len() - instruction.operands();
            program.push(instruction);
            let is_known =
                |it: &Instruction| matches!(it, Instruction::Constant(_) | Instruction::Instant(_));
            let folds = instruction.operands() > 0 && program[first..program.len() - 1].iter().all(is_known);
            if folds || instruction == Instruction::Time {
                let Dual { value, rate } =
                    run(&program[first..], [Dual::constant(0.0); 3], Dual::changing([time, 1.0]));
                program.truncate(first);
                program.push(Instruction::Instant([value, rate]));
            }
        }
    }

    /// As [`Expression::value`].
    pub fn value(&self, position: [f64; 3]) -> f64 {
        match self.0[..] {
            [Instruction::Coordinate(axis)] => position[axis],
            _ => run(&self.0, position, 0.0),
        }
    }

    /// As [`Expression::rate`].
    pub fn rate(&self, position: [f64; 3]) -> f64 {
        let varies = self.0.iter().any(|it| matches!(it, Instruction::Instant(_)));
        if varies { run(&self.0, position.map(Dual::constant), Dual::constant(0.0)).rate } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Variables;
    use super::*;

    #[test]
    fn it_has_the_value_and_the_rate_of_its_expression() {
        let mut instant = AtInstant::default();
        for text in [
            "y",
            "t",
            "2",
            "z*(3 + cos(pi*min(mod(t, 0.8)/0.4, 1)))",
            "t > 1 ? x*t^2 : sin(y - t)*(t < 0 ? 1 : t)",
        ] {
            let expression = Expression::parse(text, Variables::Space).unwrap();
            for time in [0.3, 1.1] {
                instant.set(&expression, time);
                let point = [0.7, -0.2, 1.9];
                assert_eq!(instant.value(point), expression.value(point, time), "{text}");
                assert_eq!(instant.rate(point), expression.rate(point, time), "{text}");
            }
        }
    }
}
