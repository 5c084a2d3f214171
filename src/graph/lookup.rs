//! Reading values by key in a formula. A lookup is one node however many keys there are.

use std::ops::Range;

use super::{Graph, Input, KeyedValues, Keys, Node, Op};

/// A node that reads keyed values.
#[derive(Clone, Debug)]
pub struct Lookup {
    pub node: Node,
    pub key: Node,
    pub values: KeyedValues,
}

impl Graph {
    /// Makes `values` ready to be looked up.
    pub fn declare(&mut self, values: KeyedValues) {
        if self.keyed.iter().all(|known| known.first != values.first) {
            self.keyed.push(values);
        }
    }

    pub fn keyed(&self, table: usize) -> &KeyedValues {
        &self.keyed[table]
    }

    pub(super) fn lookup(&mut self, table: usize, key: Node) -> Node {
        match self
            .as_constant(key)
            .map(|key| self.keyed[table].index(key))
        {
            Some(Some(index)) => self.input(Input::Value(index)),
            Some(None) => self.constant(f64::NAN),
            None => self.intern(Op::Lookup(table, key)),
        }
    }

    /// The lookups in the formula.
    pub fn lookups(&self, node: Node) -> Vec<Lookup> {
        let lookup = |node| match self.op(node) {
            Op::Lookup(table, key) => Some(Lookup {
                node,
                key,
                values: self.keyed[table].clone(),
            }),
            _ => None,
        };
        self.reachable(&[node])
            .into_iter()
            .filter_map(lookup)
            .collect()
    }

    /// The indices of all the values that the formula may read.
    pub fn values(&self, node: Node) -> Vec<usize> {
        let indices = |node| match self.op(node) {
            Op::Input(Input::Value(index)) => index..index + 1,
            Op::Lookup(table, _) => self.keyed[table].indices(),
            _ => 0..0,
        };
        self.reachable(&[node])
            .into_iter()
            .flat_map(indices)
            .collect()
    }

    /// The one of `items` that `key` picks among `keys`.
    pub fn picked(&mut self, keys: &Keys, items: &[Node], key: Node) -> Node {
        self.picked_by_lookups(keys, items, key)
            .unwrap_or_else(|| self.picked_by_choices(keys, items, 0..items.len(), key))
    }

    /// If each item is one formula of its own key's values, as in `exp(log_F)`: that formula of their lookups.
    fn picked_by_lookups(&mut self, keys: &Keys, items: &[Node], key: Node) -> Option<Node> {
        let inputs = self.inputs(items[0]);
        let is_read = |values: &KeyedValues| {
            inputs.contains(&Input::Value(values.first)) && *values.keys == *keys
        };
        let tables: Vec<usize> = (0..self.keyed.len())
            .filter(|&table| is_read(&self.keyed[table]))
            .collect();
        let at = |graph: &mut Self, key: Node| {
            tables.iter().fold(items[0], |formula, &table| {
                let value = graph.lookup(table, key);
                graph.substitute(formula, Input::Value(graph.keyed[table].first), value)
            })
        };
        let is_alike = |(&item, &own): (&Node, &f64)| {
            let own = self.constant(own);
            at(self, own) == item
        };
        (!tables.is_empty() && items.iter().zip(keys.numbers()).all(is_alike))
            .then(|| at(self, key))
    }

    /// The same formula as `lookup`, with a comparison between each two keys.
    pub(super) fn as_choices(&mut self, lookup: &Lookup) -> Node {
        let Lookup { key, values, .. } = lookup;
        let each = values
            .indices()
            .map(|index| self.input(Input::Value(index)));
        let items = Vec::from_iter(each);
        self.picked_by_choices(&values.keys, &items, 0..items.len(), *key)
    }

    /// A balanced tree of choices among the items at `range`.
    fn picked_by_choices(
        &mut self,
        keys: &Keys,
        items: &[Node],
        range: Range<usize>,
        key: Node,
    ) -> Node {
        use super::Binary::{Equal, Less};
        if keys.are_texts() {
            return range.fold(self.constant(f64::NAN), |otherwise, position| {
                let code = self.constant(keys.numbers()[position]);
                let test = self.binary(Equal, key, code);
                self.select(test, items[position], otherwise)
            });
        }
        if range.len() == 1 {
            return items[range.start];
        }
        let middle = range.start.midpoint(range.end);
        let edge = self.constant(keys.edges()[middle]);
        let test = self.binary(Less, key, edge);
        let [below, above] = [range.start..middle, middle..range.end]
            .map(|half| self.picked_by_choices(keys, items, half, key));
        self.select(test, below, above)
    }
}
