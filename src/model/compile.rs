//! From a declared model to the part that all its copies share.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};

use crate::diagnostic::wording::{listed, number};
use crate::diagnostic::{Error, Result, Span, codes};
use crate::graph::{Binary, Input, MAX_TRAITS, Node};
use crate::sync::locked;

use super::function::SharedGraph;
use super::{
    Exit, Family, Fate, Function, Gear, GearSpec, Guards, KeyUse, Law, Named, Observation,
    PriorSpec, Rule, Spec, Stage, StageSpec, SwitchKind, SwitchSpec, TraitSpec, ValueKind,
    ValueSpec,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Variant {
    Taking(Option<usize>, Fate),
    Without(usize),
    /// The bits of a date.
    Frozen(u64),
}

/// The variants that have been made of one model. Each is compiled once, and its copies then have the same rules.
pub(super) type Variants = Arc<Mutex<HashMap<Variant, Arc<Compiled>>>>;

#[derive(Clone)]
pub(super) struct Compiled {
    pub name: String,
    pub span: Span,
    pub graph: SharedGraph,
    pub values: Arc<[ValueSpec]>,
    /// The index of each value, by its name.
    pub indices: Arc<HashMap<String, usize>>,
    pub named: Vec<Named>,
    /// For each of those that is `random`, its mean and its SD.
    pub random_moments: Vec<Option<[Arc<Function>; 2]>>,
    pub key_uses: Vec<(Input, KeyUse)>,
    pub observations: Vec<Arc<Observation>>,
    pub traits: Vec<TraitSpec>,
    pub trait_moments: Vec<[Arc<Function>; 2]>,
    pub priors: Vec<PriorSpec>,
    pub stages: Vec<Stage>,
    pub order: Vec<usize>,
    pub guards: Arc<Mutex<HashMap<Vec<Node>, Arc<Guards>>>>,
    /// The values that move a jump or a kink, once they are known.
    pub thresholds: OnceLock<Vec<(usize, bool)>>,
    pub variants: Variants,
    /// Whether it or a variant has ever passed over a fault.
    pub has_excused: Arc<AtomicBool>,
}

impl Compiled {
    pub fn new(spec: Spec) -> Result<Self> {
        spec.values.iter().try_for_each(check_start)?;
        if let Some(extra) = spec.traits.get(MAX_TRAITS) {
            let message = format!(
                "`{}` is a fourth trait, and a model may have three",
                extra.name
            );
            let help = "make the trait that varies least a `param` or a `const`";
            return Err(Error::new(&codes::OVER_LIMIT, message, help).at(&extra.span));
        }
        let order = stage_order(&spec.stages, &spec.switches)?;
        let mut functions = Functions {
            graph: SharedGraph::new(spec.graph),
            known: HashMap::new(),
        };
        let trait_moments = spec
            .traits
            .iter()
            .map(|t| [t.mean, t.sd].map(|node| functions.of(node)))
            .collect();
        let moments = |named: &Named| {
            named
                .random
                .as_ref()
                .map(|random| [random.mean, random.sd].map(|node| functions.of(node)))
        };
        let random_moments = spec.named.iter().map(moments).collect();
        let mut stages: Vec<_> = spec
            .stages
            .into_iter()
            .map(|stage| functions.stage(&spec.name, stage, &spec.traits))
            .collect();
        for switch in spec.switches {
            let name = |stage: usize| stages[stage].name().unwrap_or_default();
            let kind = if switch.kind == SwitchKind::Rate {
                "rate"
            } else {
                "chance"
            };
            let title = format!(
                "the `{kind}` of `{} -> {}`",
                name(switch.from),
                name(switch.to)
            );
            let law = functions.law(title, &switch.formula.span, switch.formula.node);
            stages[switch.from].exits.push(Exit {
                to: switch.to,
                kind: switch.kind,
                law,
                written: switch.formula.node,
            });
        }
        let mut compiled = Self {
            observations: Vec::new(),
            name: spec.name,
            span: spec.span,
            graph: functions.graph,
            indices: Arc::new(
                spec.values
                    .iter()
                    .map(|value| value.name.clone())
                    .zip(0..)
                    .collect(),
            ),
            values: spec.values.into(),
            named: spec.named,
            random_moments,
            key_uses: spec.key_uses,
            traits: spec.traits,
            trait_moments,
            priors: spec.priors,
            stages,
            order,
            guards: Arc::default(),
            thresholds: OnceLock::new(),
            variants: Variants::default(),
            has_excused: Arc::default(),
        };
        for observation in spec.observations {
            let observation = Observation::new(observation, &compiled)?;
            compiled.observations.push(Arc::new(observation));
        }
        Ok(compiled)
    }

    pub fn guards<'a>(&self, functions: impl IntoIterator<Item = &'a Function>) -> Arc<Guards> {
        let mut nodes: Vec<_> = functions
            .into_iter()
            .filter(|f| f.guarded)
            .map(|f| f.node)
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        let mut known = locked(&self.guards);
        let found = known
            .entry(nodes)
            .or_insert_with_key(|nodes| Arc::new(Guards::new(&self.graph, nodes)));
        Arc::clone(found)
    }
}

/// Makes one function for each formula, so that stages with the same rule share its kernels.
struct Functions {
    graph: SharedGraph,
    known: HashMap<Node, Arc<Function>>,
}

impl Functions {
    fn of(&mut self, node: Node) -> Arc<Function> {
        let function = self
            .known
            .entry(node)
            .or_insert_with(|| Arc::new(Function::new(&self.graph, node, true)));
        Arc::clone(function)
    }

    fn law(&mut self, title: String, span: &Span, node: Node) -> Law {
        let node = self.graph.lock().with_steady_births(node);
        Law::new(title, span.clone(), self.of(node))
    }

    /// A normal trait reaches past 0, and growth that divides by it is meaningless there: logistic
    /// growth would explode. So those animals do not grow.
    fn short_of_poles(&self, mut growth: Node, traits: &[TraitSpec]) -> Node {
        let mut graph = self.graph.lock();
        for (index, spec) in traits.iter().enumerate() {
            if spec.family == Family::Normal && graph.divides_by(growth, Input::Trait(index)) {
                let (own, zero) = (graph.input(Input::Trait(index)), graph.constant(0.0));
                let product = graph.binary(Binary::Mul, own, spec.mean);
                let same_sign = graph.binary(Binary::Less, zero, product);
                growth = graph.select(same_sign, growth, zero);
            }
        }
        growth
    }

    fn stage(&mut self, model: &str, spec: StageSpec, traits: &[TraitSpec]) -> Stage {
        let (title, of_stage) = match &spec.name {
            Some(name) => (
                format!("stage `{name}` of model `{model}`"),
                format!(" of stage `{name}`"),
            ),
            None => (format!("model `{model}`"), String::new()),
        };
        let mut stage = Stage {
            is_taken: false,
            spec,
            title,
            laws: Vec::new(),
            exits: Vec::new(),
            gears: Vec::new(),
        };
        for &rule in Rule::ALL {
            // Without stages, every recruit enters the only one there is.
            let default = if rule == Rule::Share && stage.name().is_none() {
                Some(1.0)
            } else {
                rule.default()
            };
            let formula = match stage.formula(rule) {
                Some(formula) if rule == Rule::Growth => {
                    Some((self.short_of_poles(formula.node, traits), &formula.span))
                }
                Some(formula) => Some((formula.node, &formula.span)),
                None => default.map(|value| (self.graph.lock().constant(value), stage.span())),
            };
            let law = formula
                .map(|(node, span)| self.law(format!("`{}`{of_stage}", rule.name()), span, node));
            stage.laws.push(law);
        }
        stage.gears = self.gears(&stage, &of_stage);
        if stage.declares(Rule::Fishing) || !stage.spec.gears.is_empty() {
            stage.declare(Rule::Fishing, stage.rate_of(Fate::Killed, |_| true));
        }
        stage
    }

    fn gears(&mut self, stage: &Stage, of_stage: &str) -> Vec<Gear> {
        let mut law = |gear: Option<&GearSpec>, rule: Rule| {
            let own = gear
                .map_or(&stage.spec.rules, |gear| &gear.rules)
                .iter()
                .find(|(own, _)| *own == rule);
            let default = || {
                (
                    self.graph
                        .lock()
                        .constant(rule.default().unwrap_or_default()),
                    stage.span(),
                )
            };
            let (node, span) =
                own.map_or_else(default, |(_, formula)| (formula.node, &formula.span));
            let of_gear = gear.map_or(String::new(), |gear| format!(" of gear `{}`", gear.name));
            self.law(format!("`{}`{of_gear}{of_stage}", rule.name()), span, node)
        };
        let declared = stage
            .spec
            .gears
            .iter()
            .map(Some)
            .chain(stage.spec.gears.is_empty().then_some(None));
        declared
            .map(|gear| Gear {
                name: gear.map(|gear| Arc::clone(&gear.name)),
                laws: Rule::OF_GEAR.map(|rule| law(gear, rule)),
            })
            .collect()
    }
}

fn check_start(value: &ValueSpec) -> Result<()> {
    if (value.lower..=value.upper).contains(&value.start) || value.kind == ValueKind::Random {
        return Ok(());
    }
    let end = |bound: f64| {
        if bound.is_finite() {
            number(bound)
        } else {
            String::new()
        }
    };
    let (name, start) = (&value.name, number(value.start));
    let message = format!(
        "`{name}` starts at {start}, outside its bounds {}..{}",
        end(value.lower),
        end(value.upper)
    );
    let help = "start it between the bounds, or widen them; the lower bound comes first";
    Err(Error::new(&codes::OUTSIDE_BOUNDS, message, help).at(&value.span))
}

/// Each stage after all that switch into it.
fn stage_order(stages: &[StageSpec], switches: &[SwitchSpec]) -> Result<Vec<usize>> {
    let mut order = Vec::new();
    let mut placed = vec![false; stages.len()];
    let waiting_for =
        |stage: usize, placed: &[bool]| switches.iter().find(|s| s.to == stage && !placed[s.from]);
    while let Some(first) = placed.iter().position(|done| !done) {
        if let Some(next) =
            (first..stages.len()).find(|&s| !placed[s] && waiting_for(s, &placed).is_none())
        {
            placed[next] = true;
            order.push(next);
            continue;
        }
        // Every stage left waits for another, so walking backwards must come round.
        let back = std::iter::successors(waiting_for(first, &placed), |switch| {
            waiting_for(switch.from, &placed)
        });
        let mut cycle: Vec<_> = back.skip(stages.len()).take(stages.len()).collect();
        let length = cycle
            .iter()
            .position(|switch| switch.from == cycle[0].to)
            .map_or(1, |last| last + 1);
        cycle.truncate(length);
        let name = |stage: usize| stages[stage].name.as_deref().unwrap_or_default();
        let steps = cycle
            .iter()
            .rev()
            .map(|s| format!("`{} -> {}`", name(s.from), name(s.to)));
        let message = format!("the switches form a cycle: {}", listed(steps));
        let help = "an animal cannot return to a stage that it has left: remove a switch, or add a new stage for those that change back";
        return Err(Error::new(&codes::SWITCH_CYCLE, message, help).at(&cycle[0].formula.span));
    }
    Ok(order)
}
