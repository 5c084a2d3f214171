//! Help on the language's own words, and on the rules and settings of a model.

use crate::model::Rule;
use crate::output::text::{aligned, wrapped};

/// The words that share an entry, an example of their use, and what it means.
const ENTRIES: &[(&[&str], &str, &str)] = &[
    (
        &["model"],
        "model urchin { ... }",
        "Says how one animal grows and dies. Calling it, as in urchin(K = 0.4), gives a copy with other values, and a dot reads a value or a rule, as in urchin.growth(20).",
    ),
    (
        &["extends"],
        "model fished extends urchin { ... }",
        "Copies a model, adds to it, and replaces what it names again.",
    ),
    (
        &["param"],
        "param K = 0.3 in 0..2",
        "A number that `fit` estimates, from this start. Bounds are optional, and either end may be open. With keys, as in param F[2001..2020] = 0.2, it has a value for each, and a rule reads one as F[t].",
    ),
    (
        &["const"],
        "const F = 0.2",
        "A number that `fit` leaves alone, unless it is named in `free`. It may have keys, or be text that picks among them, as in const site = \"north\".",
    ),
    (
        &["random", "walk"],
        "random R[2001..2020] ~ lognormal(1, cv)",
        "Unknown values, one for each key, with a common distribution: `normal`, `gamma` or `lognormal` by mean and SD, or walk(start, sd), in which each is normal about the one before. A fit integrates them out, and estimates them.",
    ),
    (
        &["vary"],
        "vary L ~ normal(100, 10)",
        "A trait that differs between animals, and is fixed for life. Its distribution is `normal`, `gamma` or `lognormal`, each by mean and SD. A model may have three.",
    ),
    (
        &["prior"],
        "prior K ~ lognormal(0.3, 0.1)",
        "What is known of a `param` beforehand, by mean and SD. A fit takes it as a penalty.",
    ),
    (
        &["observe"],
        "observe ripe(length, n) ~ binomial(n, maturity(length))",
        "Says how a column of a table arises, given other columns; fit it with table ~ model. An argument named as a `const` sets that for each row. The distributions are `normal`, `lognormal`, `gamma`, `student`, `uniform`, `poisson`, `negative_binomial`, `binomial`, `beta_binomial`, `mixture`, `truncated`, `censored` and `log_density`. `grown` gives the size that the model's growth reaches.",
    ),
    (
        &["let"],
        "let r = Z / K",
        "Names a value. Inside a model it follows the parameters, and may be a function, as in let f(l) = ...",
    ),
    (
        &["use"],
        "use \"forms.sfm\"",
        "Brings in all that another script defines. The path starts from this script's folder.",
    ),
    (
        &["stage"],
        "stage male { mortality(l) = 0.2 }",
        "A part of life with rules of its own, such as a sex. It takes all other rules from the model. Animals move between stages by a switch, as in female -> male: rate(l) = 0.2.",
    ),
    (
        &["share"],
        "share = 1",
        "In a stage, the share of recruits that start there. The shares must sum to 1.",
    ),
    (
        &["rate"],
        "female -> male: rate(l) = 0.2",
        "The rate per unit time at which animals switch stage. It may also take `t` and `age`.",
    ),
    (
        &["chance"],
        "female -> male: chance(l) = 0.1",
        "In a delay model, the chance that an animal switches stage as it leaves a size class.",
    ),
    (
        &["growth", "g"],
        "growth(l) = K * (L - l)",
        "The rate of growth at size l, and not the size at age. It may also take `t` (the date) and `age`.",
    ),
    (
        &["mortality", "D"],
        "mortality(l) = 0.2",
        "The rate of natural death per unit time. It may also take `t` and `age`.",
    ),
    (
        &["fishing"],
        "fishing(l) = F * knife_edge(l, 40)",
        "The rate of capture, which is 0 by default. All that are caught die, unless `discard_mortality` says otherwise. It may also take `t` and `age`.",
    ),
    (
        &["gear"],
        "gear trawl { fishing(l) = F * logistic(l, 22, 28) }",
        "One of several ways of fishing, with its own `fishing`, `kept` and `discard_mortality`. Gears add. A sample, a catch and the totals of `per_recruit` can each be of one gear.",
    ),
    (
        &["kept"],
        "kept(l) = knife_edge(l, 30)",
        "The share of the animals caught that is landed, which is 1 by default. It may also take `t` and `age`.",
    ),
    (
        &["discard_mortality"],
        "discard_mortality(l) = 0.4",
        "The share of the animals thrown back that dies, which is 1 by default. It may also take `t` and `age`.",
    ),
    (
        &["steepness"],
        "steepness = 0.7",
        "The share of unfished recruitment that a fifth of the unfished spawning gives, by Beverton and Holt's curve: above 0.2, and up to 1. It adds sustained yield and depletion to `per_recruit`, and MSY to `reference_points`.",
    ),
    (
        &["selectivity"],
        "selectivity(l) = logistic(l, 20, 35)",
        "The relative chance of being in a sample, which is 1 by default. It kills nothing: a sample of the catch names its `gear` or its `part` instead. It may also take `t` and `age`.",
    ),
    (
        &["error_sd"],
        "error_sd(l) = 0.5",
        "The SD of one measurement at true size l, which is 0 by default.",
    ),
    (
        &["weight"],
        "weight(l) = 1e-5 * l^3",
        "The weight of an animal, for yield and biomass. It may also take `t` and `age`.",
    ),
    (
        &["maturity"],
        "maturity(l) = logistic(l, 50, 60)",
        "The share that is mature, which is 0 by default. It may also take `t` and `age`.",
    ),
    (
        &["recruitment"],
        "recruitment(t) = if t < 2010 then 1 else 2",
        "Recruits per unit time at date t, which is 1 by default.",
    ),
    (
        &["recruit_size"],
        "recruit_size = 2",
        "The size at recruitment, which is 0 by default.",
    ),
    (
        &["recruit_age"],
        "recruit_age = 0.5",
        "The age at recruitment, which is 0 by default. With a recruit_size of 0, it is von Bertalanffy's t0.",
    ),
    (
        &["concentration"],
        "concentration = 200",
        "Makes samples of sizes vary more than chance allows: one of n animals is worth n (1 + c) / (n + c). It is `inf` by default.",
    ),
    (&["max_age"], "max_age = 25", "All animals die at this age."),
    (
        &["pulse_time"],
        "pulse_time = 0.5",
        "Recruits arrive all at once, at this point of each unit of time.",
    ),
    (
        &["spawn_time"],
        "spawn_time = 0.4",
        "Spawning is counted this long after recruitment, and each unit of time after that.",
    ),
    (
        &["cell"],
        "cell = 1",
        "The width of a size class. Setting it makes a distributed delay model.",
    ),
    (
        &["max_size"],
        "max_size = 60",
        "The last size class of a delay model.",
    ),
    (
        &["transit"],
        "transit(l) = 0.1 + l / 150",
        "In a delay model, the mean time to cross a class. By default it is cell / growth(l).",
    ),
    (
        &["transit_var"],
        "transit_var(l) = transit(l)^2 / 8",
        "In a delay model, the variance of the time to cross a class.",
    ),
    (
        &["if", "then", "else"],
        "if l < 40 then 0 else 1",
        "One value or another. It needs its `else`, and works on lists item by item.",
    ),
    (
        &["for", "in"],
        "[f(x) for x in xs]",
        "A list with a value for each item of another. After a `param`, `in` gives its bounds.",
    ),
    (
        &["by"],
        "0..100 by 5",
        "The step of a range, which includes both its ends.",
    ),
    (
        &["and", "or", "not", "true", "false"],
        "l >= 40 and not l > 60",
        "Conditions are true or false, and are joined by `and`, `or` and `not`.",
    ),
];

/// An example of the word's use, and what it means.
pub fn entry(word: &str) -> Option<(&'static str, &'static str)> {
    let (_, usage, meaning) = ENTRIES.iter().find(|(words, ..)| words.contains(&word))?;
    Some((usage, meaning))
}

pub fn describe(word: &str) -> Option<String> {
    let (usage, meaning) = entry(word)?;
    let mut text = format!("{usage}\n\n{}", wrapped(meaning, ""));
    if word == "model" {
        let is_inside = |word: &str| {
            Rule::named(word).is_some()
                || [
                    "param", "const", "random", "vary", "prior", "observe", "let", "stage", "rate",
                    "gear",
                ]
                .contains(&word)
        };
        let inside = ENTRIES.iter().filter(|(words, ..)| is_inside(words[0]));
        let rows = Vec::from_iter(
            inside.map(|(words, usage, _)| vec![format!("  {}", words[0]), (*usage).to_owned()]),
        );
        text += &format!(
            "\n\nIt may hold these, each of which has its own help:\n{}",
            aligned(&rows)
        );
    }
    Some(text)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::RESERVED_WORDS;

    #[test]
    fn every_word_and_rule_has_an_entry() {
        for word in Rule::ALL
            .iter()
            .map(|rule| rule.name())
            .chain(RESERVED_WORDS.iter().copied())
        {
            assert!(describe(word).is_some(), "{word}");
        }
    }
}
