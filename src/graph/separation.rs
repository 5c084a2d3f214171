//! The proof that a formula is a short sum Σ f(t) · s, in which no s uses the date, and no f anything
//! but the date and the model's values.

use super::{Binary, Graph, Input, Node, Op, Unary};

/// A longer sum would cost more than it saves.
const MOST_TERMS: usize = 64;

/// How many conditions on the date may be tried both ways, one inside another.
const MOST_CASES: usize = 9;

/// Each term's dated factor, and the rest of it.
type Terms = Vec<(Node, Node)>;

#[derive(Clone, Copy, Default)]
struct Uses {
    date: bool,
    /// Size, age or a trait.
    animal: bool,
}

impl Graph {
    /// The terms (f, s) of the formula, if it is proved to be such a sum.
    pub fn separated(&mut self, node: Node) -> Option<Vec<(Node, Node)>> {
        self.separated_by_cases(node, MOST_CASES)
    }

    /// Shannon's expansion, where a part does not separate: the formula where a condition on the date
    /// in that part holds, plus where it fails.
    fn separated_by_cases(&mut self, node: Node, cases: usize) -> Option<Terms> {
        let mixed = match self.terms_or_mixed_part(node) {
            Ok(terms) => return Some(terms),
            Err(part) => part,
        };
        let mut lookups = self.lookups(mixed);
        lookups.retain(|lookup| self.is_of_date_alone(lookup.key));
        if !lookups.is_empty() {
            if lookups.iter().any(|own| own.values.keys.len() > MOST_TERMS) {
                return None;
            }
            let unfolded = lookups.iter().fold(node, |formula, lookup| {
                let choices = self.as_choices(lookup);
                self.replaced(formula, lookup.node, choices)
            });
            return self.separated_by_cases(unfolded, cases);
        }
        let outermost = self.reachable(&[mixed]).into_iter().rev();
        let mut tests = outermost.filter_map(|node| match self.op(node) {
            Op::Select(test, ..) => Some(test),
            _ => None,
        });
        let condition = tests.find(|&test| self.is_of_date_alone(test))?;
        let (cases, one) = (cases.checked_sub(1)?, self.constant(1.0));
        let mut given = |truth| {
            let truth = self.constant(truth);
            let formula = self.replaced(node, condition, truth);
            self.separated_by_cases(formula, cases)
        };
        let (holds, fails) = (given(1.0)?, given(0.0)?);
        let terms = self.chosen((condition, one), &holds, &fails)?;
        self.gathered(terms)
    }

    fn is_of_date_alone(&self, node: Node) -> bool {
        let inputs = self.inputs(node).into_iter();
        inputs
            .filter(|input| !matches!(input, Input::Value(_)))
            .eq([Input::Time])
    }

    /// The terms that follow from the formula's operations, or else its innermost part that has none.
    fn terms_or_mixed_part(&mut self, node: Node) -> Result<Terms, Node> {
        let (walk, one) = (self.walk(&[node]), self.constant(1.0));
        let (mut uses, mut sums) = (Vec::<Uses>::new(), Vec::<Terms>::new());
        for (&node, &step) in walk.nodes.iter().zip(&walk.steps) {
            let mut own = Uses {
                date: step == Op::Input(Input::Time),
                animal: matches!(step, Op::Input(Input::Size | Input::Age | Input::Trait(_))),
            };
            for operand in step.operands() {
                own.date |= uses[operand].date;
                own.animal |= uses[operand].animal;
            }
            let terms = match own {
                Uses { date: false, .. } => Some(vec![(one, node)]),
                Uses { animal: false, .. } => Some(vec![(node, one)]),
                _ => self.terms_of(step.map(|operand| &sums[operand])),
            };
            sums.push(terms.and_then(|terms| self.gathered(terms)).ok_or(node)?);
            uses.push(own);
        }
        sums.pop().ok_or(node)
    }

    /// The terms of an operation that mixes the date with the rest, from those of its operands.
    fn terms_of(&mut self, op: Op<&Terms>) -> Option<Terms> {
        let one = self.constant(1.0);
        match op {
            Op::Binary(Binary::Add, a, b) => Some([&a[..], b].concat()),
            Op::Binary(Binary::Mul, a, b) | Op::Chain(a, b) => Some(self.paired(Binary::Mul, a, b)),
            Op::Binary(Binary::Div, a, b) if b.len() == 1 => Some(self.paired(Binary::Div, a, b)),
            Op::Binary(Binary::And, a, b) if a.len() * b.len() == 1 => {
                Some(self.paired(Binary::And, a, b))
            }
            Op::Binary(Binary::Sub, a, b) => {
                let negated = b.iter().map(|&(f, s)| match f == one {
                    true => (f, self.unary(Unary::Neg, s)),
                    false => (self.unary(Unary::Neg, f), s),
                });
                Some(a.iter().copied().chain(negated).collect())
            }
            Op::Unary(Unary::Exp, exponent) => {
                let mut product = vec![(one, one)];
                for &(f, s) in exponent {
                    let whole = self.binary(Binary::Mul, f, s);
                    let factor = self.unary(Unary::Exp, whole);
                    let is_value = |input: &Input| matches!(input, Input::Value(_));
                    let term = match f == one {
                        true => (one, factor),
                        false if self.inputs(s).iter().all(is_value) => (factor, one),
                        false => return None,
                    };
                    product = self.paired(Binary::Mul, &product, &[term]);
                }
                Some(product)
            }
            Op::Select(test, then, otherwise) if test.len() == 1 => {
                self.chosen(test[0], then, otherwise)
            }
            _ => None,
        }
    }

    fn paired(&mut self, op: Binary, a: &[(Node, Node)], b: &[(Node, Node)]) -> Terms {
        let pairs = a.iter().flat_map(|a| b.iter().map(move |b| (*a, *b)));
        pairs
            .map(|(a, b)| (self.binary(op, a.0, b.0), self.binary(op, a.1, b.1)))
            .collect()
    }

    /// The terms of a choice whose test is that both a dated and an undated condition hold.
    fn chosen(&mut self, test: (Node, Node), then: &Terms, otherwise: &Terms) -> Option<Terms> {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let not = (
            self.unary(Unary::Not, test.0),
            self.unary(Unary::Not, test.1),
        );
        let cases = [
            (test, then),
            ((not.0, one), otherwise),
            ((test.0, not.1), otherwise),
        ];
        let mut terms = Vec::new();
        for (when, branch) in cases {
            for &(f, s) in branch {
                terms.push((self.select(when.0, f, zero), self.select(when.1, s, zero)));
            }
        }
        Some(terms)
    }

    /// The terms that are not 0, with those that share a factor added together.
    fn gathered(&mut self, terms: Terms) -> Option<Terms> {
        let (zero, mut kept) = (self.constant(0.0), Terms::new());
        for (f, s) in terms.into_iter().filter(|&(f, s)| f != zero && s != zero) {
            match kept.iter_mut().find(|known| known.0 == f || known.1 == s) {
                Some(known) if known.0 == f => known.1 = self.binary(Binary::Add, known.1, s),
                Some(known) => known.0 = self.binary(Binary::Add, known.0, f),
                None => kept.push((f, s)),
            }
        }
        (kept.len() <= MOST_TERMS).then_some(kept)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_that_changes_at_a_date_separates_and_a_mixed_power_does_not() {
        let mut graph = Graph::default();
        let [size, date] = [Input::Size, Input::Time].map(|input| graph.input(input));
        let [zero, old, new, change] = [0.0, 40.0, 50.0, 2020.0].map(|x| graph.constant(x));
        let before = graph.binary(Binary::Less, date, change);
        let limit = graph.select(before, old, new);
        let legal = graph.binary(Binary::LessEqual, limit, size);
        let fishing = graph.select(legal, date, zero);
        let terms = graph.separated(fishing).unwrap();
        for (dated, undated) in &terms {
            assert!(
                !graph.inputs(*dated).contains(&Input::Size)
                    && !graph.inputs(*undated).contains(&Input::Time)
            );
        }
        for (l, t, expected) in [
            (45.0, 2019.0, 2019.0),
            (45.0, 2021.0, 0.0),
            (55.0, 2021.0, 2021.0),
            (30.0, 2019.0, 0.0),
        ] {
            let mut at = |node| {
                let [l, t] = [l, t].map(|x| graph.constant(x));
                let sized = graph.replaced(node, size, l);
                let known = graph.replaced(sized, date, t);
                graph.as_constant(known).unwrap()
            };
            assert_eq!(
                terms.iter().map(|&(f, s)| at(f) * at(s)).sum::<f64>(),
                expected
            );
        }
        let mixed = graph.binary(Binary::Pow, size, date);
        assert!(graph.separated(mixed).is_none());
    }
}
