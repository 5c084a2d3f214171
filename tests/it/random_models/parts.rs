//! Ordinary models, put together at random.
//!
//! In these templates `<a b>` is a number drawn evenly from a to b. At times all are rounded, as people
//! round theirs, so that asymptotes, jumps, dates and the edges of bins fall together.

use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::harness::Random;

/// What the rules of a model may depend on.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Clocks {
    Size,
    Age,
    Date,
}

use Clocks::{Age, Date, Size};

/// The share of templates whose numbers are round.
const ROUND: f64 = 0.3;

type Choices = &'static [(Clocks, &'static str)];

const ASYMPTOTE: Choices = &[
    (Size, "let L = mu_L"),
    (Size, "vary L ~ normal(mu_L, <4 20>)"),
    (Size, "param sd_L = <4 15>\nvary L ~ normal(mu_L, sd_L)"),
    (Size, "vary L ~ gamma(mu_L, <5 45>)"),
    (Size, "vary L ~ lognormal(mu_L, <1 25>)"),
];

const PACE: Choices = &[
    (Size, "let k = K"),
    (Size, "let k = K"),
    (Size, "let k = K"),
    (Size, "let k = K"),
    (Size, "let k = 4 * K"),
    (Size, "vary k ~ gamma(K, <0.02 0.06>)"),
];

/// Each defines `pace(l, t, age)`.
const GROWTH: Choices = &[
    (Size, "let pace(l, t, age) = k * (L - l)"),
    (Size, "let pace(l, t, age) = von_bertalanffy(l, L, k)"),
    (Size, "let pace(l, t, age) = logistic_growth(l, L, 2 * k)"),
    (Size, "let pace(l, t, age) = gompertz(l, L, 1.5 * k)"),
    (
        Size,
        "let pace(l, t, age) = sigmoid_growth(l, L, 0.5 * k, <0.002 0.006>)",
    ),
    (Size, "let pace(l, t, age) = 8 * k * sqrt(max(L - l, 0))"),
    (
        Size,
        "param bend = <25 50>\nlet pace(l, t, age) = if l < bend then 60 * k else k * (L - l)",
    ),
    (Size, "let pace(l, t, age) = min(50 * k, k * (L - l))"),
    (
        Size,
        "param spurt = 0\nlet pace(l, t, age) = k * (L - l) * (1 + spurt * normal_dome(l, <30 60>, 4))",
    ),
    (
        Age,
        "param ripe = <2 4>\nlet pace(l, t, age) = if age < ripe then 50 * k else k * (L - l)",
    ),
    (
        Age,
        "let pace(l, t, age) = k * (L * (if age < <3 6> then 1 else 0.75) - l)",
    ),
    (Age, "let pace(l, t, age) = k * L * exp(-k * age)"),
    (
        Date,
        "let pace(l, t, age) = k * (L - l) * seasonal(t, min(<0.7 1.3>, 1), <0 1>)",
    ),
    (
        Date,
        "param C = <0.2 0.95>\nlet pace(l, t, age) = k * (L - l) * seasonal(t, C, <0 1>)",
    ),
    (
        Date,
        "param C = 0\nlet pace(l, t, age) = k * (L - l) * seasonal(t, C, <0 1>)",
    ),
    (
        Date,
        "let pace(l, t, age) = k * (L - l) * seasonal(t, <1 1.5>, <0 1>)",
    ),
    (
        Date,
        "param G[2017..2019] = [1, <0.5 1.5>, 0.8]\nlet pace(l, t, age) = k * (L - l) * G[t]",
    ),
    (
        Date,
        "let pace(l, t, age) = k * (L - l) * (if t < <2015 2019> then 1 else 0.6)",
    ),
    (
        Date,
        "let pace(l, t, age) = k * (L * (if t < <2015 2019> then 1 else 0.75) - l)",
    ),
    (Size, "let pace(l, t, age) = richards(l, L, k, <0.3 2>)"),
    (
        Size,
        "let pace(l, t, age) = power_growth(l, 0.8 * k * L, <-0.6 -0.3>)",
    ),
    (
        Size,
        "let pace(l, t, age) = metabolic_growth(l, 3 * k * L^(1 / 3), 3 * k)",
    ),
    (
        Size,
        "let pace(l, t, age) = cessation_growth(l, L, 60 * k, <1 3>)",
    ),
    (
        Size,
        "let pace(l, t, age) = k * interp(l, [0, 30, 60, 200], [50, <50 80>, 40, -100]) * L / 100",
    ),
    (
        Age,
        "let table(a) = interp(a, 0..6, [0, 20, 34, 43, 50, 54, 56])\nlet pace(l, t, age) = 0.06 * k * L * derivative(table, age)",
    ),
    (
        Age,
        "let pace(l, t, age) = k * (L - l) * seasonal(age, <0.3 1.3>, <0 1>)",
    ),
    (
        Date,
        "param summer = <0.3 0.7>\nlet pace(l, t, age) = 2 * k * (L - l) * (if t - floor(t) < summer then 1 else 0)",
    ),
    (
        Date,
        "let pace(l, t, age) = k * (L - l) * interp(t, 2014..2018, [1, <0.5 1.5>, 1.2, 0.7, 1])",
    ),
    (
        Size,
        "let pace(l, t, age) = if l < <0.2 0.4> * L + 15 then 60 * k else k * (L - l)",
    ),
    (
        Size,
        "vary bend ~ normal(<30 60>, <3 15>)\nlet pace(l, t, age) = k * (L - l) * (if l < bend then 1 else <0.3 0.7>)",
    ),
    (
        Date,
        "param G[2015..2018] = [1, <0.6 1.4>, 0.8, 1.1]\nlet pace(l, t, age) = k * (L - l) * G[t - age]",
    ),
    (
        Date,
        "let pace(l, t, age) = k * (L - l) * (if t - age < <2014 2018> then 1 else 0.7)",
    ),
    (
        Date,
        "param trend = <-0.08 0.05>\nlet pace(l, t, age) = k * (L - l) * exp(trend * (t - 2020))",
    ),
    (
        Date,
        "param moult = <0.2 0.8>\nlet pace(l, t, age) = k * (L - l) * (if abs(t - floor(t) - moult) < 0.01 then 40 else 0.2)",
    ),
];

const MORTALITY: Choices = &[
    (
        Date,
        "param die_off = 0\nmortality(l, t) = Z + die_off * 40 * normal_dome(t, <2016 2019>, <0.005 0.02>)",
    ),
    (Size, "mortality(l) = Z"),
    (Size, "mortality(l) = Z"),
    (Size, "mortality(l) = lorenzen(l, Z, 60)"),
    (
        Size,
        "mortality(l) = Z + exponential_mortality(l, 1, <0.03 0.1>)",
    ),
    (
        Size,
        "param refuge = <15 40>\nmortality(l) = step(l, refuge, 3 * Z, Z)",
    ),
    (
        Size,
        "vary frailty ~ lognormal(1, <0.1 0.25>)\nmortality(l) = Z * frailty",
    ),
    (
        Age,
        "param old = <3 9>\nmortality(l, age) = if age < old then Z else 3 * Z",
    ),
    (
        Age,
        "vary old ~ gamma(<3 6>, 1)\nmortality(l, age) = if age < old then Z else 3 * Z",
    ),
    (
        Size,
        "param D[[0, <20 30>, <50 70>]] = [<1 3>, 1.2, 1]\nmortality(l) = Z * D[l]",
    ),
    (
        Size,
        "param D[[\"reef\", \"sand\"]] = [2, <0.7 1.5>]\nconst site = \"sand\"\nmortality(l) = Z * D[site]",
    ),
    (
        Age,
        "param D[0..3] = [<1 3>, 1.5, 1.2, 1]\nmortality(l, age) = Z * D[age]",
    ),
    (Age, "mortality(l, age) = Z * (1 + (age / <6 12>)^2)"),
    (
        Age,
        "param wear = <0.05 0.4>\nmortality(l, age) = 0.5 * Z * exp(wear * age)",
    ),
    (
        Size,
        "vary frailty ~ gamma(1, <0.3 0.55>)\nmortality(l) = Z * frailty",
    ),
    (
        Date,
        "param plague = <0.5 2>\nmortality(l, t) = Z + plague * slot(t, 2018.2, <2018.4 2019.5>)",
    ),
    (
        Date,
        "param swing = <0 0.8>\nmortality(l, t) = Z * seasonal(t, swing, <0 1>)",
    ),
    (
        Size,
        "mortality(l) = 0.5 * Z + charnov(l + 20, mu_L, 0.5 * Z)",
    ),
    (
        Date,
        "mortality(l, t) = Z + <0.5 3> * normal_dome(t, <2017 2019>, <0.05 0.5>) * exp(-l / 50)",
    ),
    (
        Size,
        "mortality(l) = step(l, <0.2 0.5> * L + <10 40>, Z, 2 * Z)",
    ),
    (Size, "mortality(l) = Z * (max(L, 1) / 100)^<-0.5 0.5>"),
    (
        Date,
        "param warm = <0.1 0.8>\nmortality(l, t) = Z + warm * Z * sin(t) * exp(-l / 60)",
    ),
    (
        Date,
        "mortality(l, t, age) = Z * (if age < <1 3> and t > <2016 2019> then 3 else 1)",
    ),
];

/// Each defines `gear(l, t, age)`.
const GEAR: Choices = &[
    (Size, "let gear(l, t, age) = knife_edge(l, legal)"),
    (
        Size,
        "let gear(l, t, age) = logistic(l, legal, legal + <2 15>)",
    ),
    (Size, "let gear(l, t, age) = normal_dome(l, legal, <3 12>)"),
    (
        Size,
        "let gear(l, t, age) = slot(l, legal, legal + <10 30>)",
    ),
    (
        Size,
        "let gear(l, t, age) = double_normal(l, legal, <3 8>, <10 30>)",
    ),
    (
        Size,
        "let gear(l, t, age) = 0.3 * knife_edge(l, 30) + (if (l - legal)^2 < <0.05 4> then 10 else 0)",
    ),
    (
        Size,
        "let gear(l, t, age) = logistic(l, legal, legal + 10^<-3 0>)",
    ),
    (
        Size,
        "let gear(l, t, age) = 0.3 * logistic(l, 30, 40) + 5 * normal_dome(l, legal, 10^<-1.5 0>)",
    ),
    (Size, "let gear(l, t, age) = knife_edge(l, legal * L / 100)"),
    (
        Size,
        "vary limit ~ normal(legal, <3 12>)\nlet gear(l, t, age) = knife_edge(l, limit)",
    ),
    (
        Age,
        "let gear(l, t, age) = logistic(age, legal / 20, legal / 12)",
    ),
    (
        Date,
        "let gear(l, t, age) = knife_edge(l, if t < <2016 2019> then legal else legal + 8)",
    ),
    (Age, "let gear(l, t, age) = knife_edge(age, legal / 17)"),
    (
        Date,
        "let gear(l, t, age) = logistic(l, legal - 3 * tanh(t - 2018), legal + 10)",
    ),
    (
        Date,
        "param S[2016..2019] = [1, <0.8 1.2>, 1.1, 0.9]\nlet gear(l, t, age) = logistic(l, legal * S[t], legal * S[t] + <4 15>)",
    ),
    (
        Size,
        "let gear(l, t, age) = knife_edge(l, legal + <0.3 0.7> * (L - 51))",
    ),
    (
        Size,
        "let gear(l, t, age) = knife_edge(l, legal + 1.3 * (L - 80))",
    ),
    (
        Date,
        "param S[2016..2019] = [1, <0.8 1.2>, 1.1, 0.9]\nlet gear(l, t, age) = knife_edge(l, legal * S[t])",
    ),
    (
        Age,
        "let gear(l, t, age) = knife_edge(l, legal) * knife_edge(age, <1 4>)",
    ),
];

const EFFORT: Choices = &[
    (Size, "let effort(t) = 1"),
    (
        Date,
        "let effort(t) = if t - floor(t) < <0.2 0.5> then 2 else 0",
    ),
    (Date, "let effort(t) = if t < <2014 2019> then 0 else 1"),
    (
        Date,
        "let effort(t) = [0.4, 1, 0.7, 1.6, 1.1][min(max(floor(t) - 2015, 1), 5)]",
    ),
    (
        Date,
        "param E[2016..2020] = [0.4, <0.1 2>, 0.7, 1.6, <0.1 2>]\nlet effort(t) = E[t]",
    ),
    (Date, "let effort(t) = seasonal(t, <0.3 1>, <0 1>)"),
    (
        Date,
        "param creep = <-0.25 0.1>\nlet effort(t) = exp(creep * (t - 2020))",
    ),
    (
        Date,
        "param opened = <1 4>\nlet effort(t) = knife_edge(t, 2015 + opened)",
    ),
    (
        Date,
        "param opens = <0.1 0.9>\nlet effort(t) = if cos(2 * pi * (t - opens)) > <0.98 0.999> then 20 else 0.1",
    ),
];

const SAMPLING: Choices = &[
    (Size, ""),
    (Size, ""),
    (Size, "selectivity(l) = logistic(l, <15 30>, <33 45>)"),
    (
        Size,
        "param hook = <20 40>\nselectivity(l) = knife_edge(l, hook)",
    ),
    (Size, "param c = <20 500>\nconcentration = c"),
    (Size, "selectivity(l, t, age) = gear(l, t, age)"),
    (Age, "selectivity(l, age) = if age < <1 3> then 0.2 else 1"),
];

const ERROR: Choices = &[
    (Size, ""),
    (Size, ""),
    (Size, "param sigma = <0.5 3>\nerror_sd(l) = sigma"),
    (Size, "error_sd(l) = 0.3 + <0.01 0.04> * l"),
];

const MATURITY: Choices = &[
    (Size, "maturity(l) = logistic(l, <35 45>, <47 60>)"),
    (Size, "maturity(l) = knife_edge(l, <35 60>)"),
    (
        Size,
        "maturity(l) = logistic(l, 0.55 * L, 0.55 * L + <2 8>)",
    ),
    (Age, "maturity(l, age) = knife_edge(age, <2 5>)"),
    (
        Size,
        "maturity(l) = logistic(l, <35 45>, <47 60>)\nspawn_time = <0 1>",
    ),
    (Size, "maturity(l) = knife_edge(l, 0.4 * L + <20 50>)"),
];

const STAGES: Choices = &[
    (Size, ""),
    (Size, ""),
    (Size, ""),
    (Size, ""),
    (Size, ""),
    (
        Size,
        "stage female { share = 1 }\nstage male { mortality(l) = 1.5 * Z }\nfemale -> male: rate(l) = 0.6 * logistic(l, <40 50>, 60)",
    ),
    (
        Size,
        "stage female { share = 0.6 }\nstage male { share = 0.4; let speed = 0.7 }",
    ),
    (
        Size,
        "stage young { share = 1 }\nstage adult { let speed = <0.4 0.8> }\nyoung -> adult: rate(l) = knife_edge(l, <25 45>)",
    ),
    (
        Size,
        "param change = <30 60>\nstage female { share = 1 }\nstage male { mortality(l) = 1.5 * Z }\nfemale -> male: rate(l) = 10^<2 9> * knife_edge(l, change)",
    ),
    (
        Age,
        "stage young { share = 1 }\nstage adult { let speed = <0.4 0.8> }\nyoung -> adult: rate(l, age) = 10^<2 9> * knife_edge(age, <1 3>)",
    ),
    (
        Age,
        "stage female { share = 1 }\nstage male { }\nfemale -> male: rate(l, age) = if age < <2 5> then 0 else 0.8",
    ),
    (Size, ""),
    (
        Age,
        "stage female { share = 1 }\nstage male { max_age = <6 12> }\nfemale -> male: rate(l) = <0.1 0.5>",
    ),
    (
        Date,
        "stage female { share = 1 }\nstage male { mortality(l) = 1.5 * Z }\nfemale -> male: rate(l, t) = slot(t - floor(t), 0.2, <0.4 0.8>) * l / 60",
    ),
    (Size, ""),
    (Size, ""),
    (
        Size,
        "param change = <10 40>\nstage female { share = 1 }\nstage male { mortality(l) = 1.5 * Z }\nfemale -> male: rate(l) = knife_edge(l, 0.4 * L + change)",
    ),
    (
        Age,
        "stage young { share = 1 }\nstage female { }\nstage male { mortality(l) = 0.7 * Z }\nyoung -> female: rate(l) = 2 * knife_edge(l, <20 40>)\nfemale -> male: rate(l, age) = 0.5 * logistic(age, <2 3>, 5)",
    ),
];

const LIFESPAN: Choices = &[
    (Size, ""),
    (Age, ""),
    (Age, "max_age = <8 25>"),
    (Age, "param oldest = <3 7>\nmax_age = oldest"),
];

const RECRUITMENT: Choices = &[
    (Size, ""),
    (Date, "pulse_time = <0 1>"),
    (
        Date,
        "param R[2015..2019] = [1, <0.2 4>, 0.5, <0.2 4>, 1.3]\nrecruitment(t) = R[t]",
    ),
    (
        Date,
        "param R[2015..2019] = [1, <0.2 4>, 0.5, <0.2 4>, 1.3]\npulse_time = <0 1>\nrecruitment(t) = R[t]",
    ),
    (
        Date,
        "param boom = <2 6>\nrecruitment(t) = if t >= 2016 and t < 2017 then boom else 1",
    ),
    (
        Date,
        "param peak = <0.2 0.8>\nrecruitment(t) = exp(<0.5 3> * cos(2 * pi * (t - peak)))",
    ),
    (
        Date,
        "pulse_time = <0 1>\nrecruitment(t) = 1 + 0.6 * sin(t)",
    ),
    (Date, "param pulse = <0.1 0.9>\npulse_time = pulse"),
    (
        Date,
        "recruitment(t) = slot(t - floor(t), <0.1 0.3>, <0.4 0.7>)",
    ),
    (Date, "recruitment(t) = exp(<-0.1 0.2> * (t - 2020))"),
    (Date, "recruitment(t) = knife_edge(t, <2008 2016>)"),
];

const RECRUITS: Choices = &[
    (Size, "recruit_size = <3 8>"),
    (Size, "param l_0 = <3 8>\nrecruit_size = l_0"),
    (
        Age,
        "recruit_size = <3 8>\nparam a_0 = <0.2 0.95>\nrecruit_age = a_0",
    ),
];

const COMMON: &str = "param mu_L = <85 115>\nparam K = <0.15 0.45>\nparam Z = <0.15 0.5>\nparam legal = <35 60>\n\
    let speed = 1\nweight(l) = 1e-5 * l^3\n\
    growth(l, t, age) = speed * pace(l, t, age)\nfishing(l, t, age) = F * effort(t) * gear(l, t, age)";

const FISHING: Choices = &[
    (Size, "param F = <0.05 0.6>"),
    (Size, "param F = <0.6 3>"),
    (Size, "param F = 0"),
];

/// The declaration of a model `m` and the parameters by which `nll` has slopes. It has at most `dimensions` of
/// the things that each multiply the work: traits, and a switch of growth rule.
pub fn model(random: &mut Random, clocks: Clocks, dimensions: usize) -> (String, Vec<String>) {
    let groups = [
        ASYMPTOTE,
        PACE,
        GROWTH,
        MORTALITY,
        GEAR,
        EFFORT,
        FISHING,
        SAMPLING,
        ERROR,
        MATURITY,
        STAGES,
        LIFESPAN,
        RECRUITMENT,
        RECRUITS,
    ];
    loop {
        let mut lines = vec![COMMON];
        for group in groups {
            let allowed: Vec<_> = group.iter().filter(|choice| choice.0 <= clocks).collect();
            // Few models have clocks in every rule at once.
            let plain: Vec<_> = group.iter().filter(|choice| choice.0 == Size).collect();
            let choices = if random.random_bool(0.4) {
                plain
            } else {
                allowed
            };
            lines.push(choices.choose(random).unwrap().1);
        }
        let body = with_numbers(&lines.join("\n"), random);
        let is_selective = ["= gear(", "knife_edge(l, hook)"]
            .iter()
            .any(|part| body.contains(part));
        let count = body.matches("vary ").count() + body.matches("stage adult").count();
        // Pulses can all miss a slot.
        let may_miss = ["= slot(l", "pulse_time"]
            .iter()
            .all(|part| body.contains(part));
        // The hardiest outlive any rise of recruitment into the past, so there is no total.
        let is_endless = ["vary frailty", "recruitment(t) = exp(-"]
            .iter()
            .all(|part| body.contains(part));
        if count <= dimensions && !is_endless && !(is_selective && (is_young(&body) || may_miss)) {
            // Where one round asymptote lies on a bin's edge, `nll` has a cusp in it, and no slope.
            let is_round = |line: &str| line.starts_with("param mu_L") && line.ends_with("0.0000");
            let has_cusp = body.contains("let L = mu_L") && body.lines().any(is_round);
            let names = parameters(&body).filter(|&name| !(has_cusp && name == "mu_L"));
            // With dates and two dimensions, a twist can add minutes.
            let twisted = match clocks == Date && count > 1 {
                true => body.clone(),
                false => twisted(&body, random),
            };
            let text: Vec<_> = twisted.lines().filter(|line| !line.is_empty()).collect();
            return (
                softened(format!("model m {{\n  {}\n}}\n", text.join("\n  ")), random),
                names.map(str::to_owned).collect(),
            );
        }
    }
}

/// At times, `body` with one formula changed so that more of a trait or of size is not always more of anything.
fn twisted(body: &str, random: &Random) -> String {
    const TWISTED: f64 = 0.2;
    const PACE: &str = "let pace(l, t, age) = ";
    const GEAR: &str = "let gear(l, t, age) = ";
    /// The start of a line, and what becomes of the formula `@` that follows it.
    const TWISTS: [(&str, &str); 12] = [
        ("let k = ", "@ * (max(L, 20) / 100)^<-2.5 -0.5>"),
        ("let k = ", "@ * (0.5 + normal_dome(L, <80 120>, <8 20>))"),
        (
            PACE,
            "@ * (1 - <0.6 0.97> * normal_dome(l, <25 60>, <3 10>))",
        ),
        (
            PACE,
            "@ * (1 - <70 95> / max(L, 20) * normal_dome(l, <25 60>, <3 10>))",
        ),
        (PACE, "if l < <0.85 0.95> * L then @ else 0"),
        (
            GEAR,
            "@ + logistic(l, 20, 25) * (1 - normal_dome(l, <60 110>, <3 10>))",
        ),
        (GEAR, "@ + 1 - normal_dome(L, <70 120>, <3 10>)"),
        (GEAR, "@ + 0.02 * max(pace(l, t, age), 0)"),
        ("maturity(l) = ", "@ * normal_dome(L, <70 120>, <3 10>)"),
        (
            "error_sd(l) = ",
            "@ * (if l < <25 70> then <0.1 0.5> else 1)",
        ),
        (
            "error_sd(l) = ",
            "@ * (if L < <90 110> then 1 else <0.1 0.5>)",
        ),
        (
            "mortality(l) = ",
            "@ + <1 4> * max(pace(l, 2016, 0.5), 0) * exp(-l / 8)",
        ),
    ];
    let random = &mut random.clone();
    random.set_stream(2);
    let (start, twist) = TWISTS.choose(random).unwrap();
    let (is_twisted, twist) = (random.random_bool(TWISTED), with_numbers(twist, random));
    let line = |line: &str| match line.strip_prefix(start).filter(|_| is_twisted) {
        Some(formula) => format!("{start}{}", twist.replace('@', &format!("({formula})"))),
        None => line.to_owned(),
    };
    Vec::from_iter(body.lines().map(line)).join("\n")
}

/// At times, `declaration` with each knife edge and step in size made a logistic, from very steep to gentle.
fn softened(declaration: String, random: &Random) -> String {
    const SOFT: f64 = 0.2;
    const CURVES: &str = "model m {\n  let soft_edge(l, at) = logistic(l, at, at + 10^<-1.5 1>)\n  \
                          let soft_step(l, at, below, above) = below + (above - below) * soft_edge(l, at)";
    let random = &mut random.clone();
    random.set_stream(1);
    if !random.random_bool(SOFT) {
        return declaration;
    }
    declaration
        .replace("knife_edge(l, ", "soft_edge(l, ")
        .replace("step(l, ", "soft_step(l, ")
        .replace("model m {", &with_numbers(CURVES, random))
}

/// `declaration` with a few of its drawn numbers made parameters, which join `names`. So any date, age,
/// width or rate may move, and not only those that the templates name.
pub fn freed(declaration: &str, names: &mut Vec<String>, random: &Random) -> String {
    const MOST: usize = 3;
    /// A number past this is a date, and moves by a year where others would double.
    const DATE: f64 = 1000.0;
    let random = &mut random.clone();
    random.set_stream(3);
    let (mut places, mut start) = (Vec::new(), 0);
    for line in declaration.split_inclusive('\n') {
        let mut place = start;
        for word in line.split(|c: char| !(c.is_ascii_digit() || c == '.')) {
            let is_drawn = word.split_once('.').is_some_and(|(_, end)| end.len() == 4);
            // A share or a phase may be at the end of its range.
            let value = word.parse().ok().filter(|&x: &f64| x != 0.0 && x != 1.0);
            if let Some(value) = value.filter(|_| is_drawn && !line.contains("param ")) {
                places.push((place..place + word.len(), value));
            }
            place += word.len() + 1;
        }
        start += line.len();
    }
    let mut chosen = Vec::from_iter(places.sample(random, MOST).cloned());
    chosen.sort_by_key(|(place, _)| std::cmp::Reverse(place.start));
    let (mut text, mut lines) = (declaration.to_owned(), String::from("model m {"));
    for (k, (place, value)) in chosen.into_iter().enumerate() {
        let scale = if value > DATE { 1.0 } else { value };
        text.replace_range(place, &format!("({value} + {scale} * (free_{k} - 1))"));
        lines += &format!("\n  param free_{k} = 1");
        names.push(format!("free_{k}"));
    }
    text.replace("model m {", &lines)
}

/// The names of the parameters that the lines of `body` declare.
pub fn parameters(body: &str) -> impl Iterator<Item = &str> {
    body.lines()
        .filter_map(|line| line.strip_prefix("param ")?.split([' ', '[']).next())
}

/// The formula of growth.
pub fn pace(declaration: &str) -> &str {
    let mut lines = declaration.lines();
    lines
        .find_map(|line| line.trim().strip_prefix("let pace(l, t, age) ="))
        .unwrap()
}

/// What follows `mortality(` on each side of its equals sign.
pub fn mortality(declaration: &str) -> (&str, &str) {
    (declaration.lines())
        .find_map(|line| line.trim().strip_prefix("mortality(")?.split_once(" = "))
        .unwrap()
}

pub fn grows_by_date(declaration: &str) -> bool {
    ["(t, ", "(t - ", "if t ", "[t"]
        .iter()
        .any(|sign| pace(declaration).contains(sign))
}

/// Whether its animals may all be too young for a gear to take any.
pub fn is_young(declaration: &str) -> bool {
    ["param oldest", "recruitment(t) = knife_edge"]
        .iter()
        .any(|part| declaration.contains(part))
}

fn drawn(range: Range<f64>, is_round: bool, random: &mut Random) -> f64 {
    if !is_round {
        return random.random_range(range);
    }
    let width = range.end - range.start;
    let power = 10f64.powf(width.log10().floor());
    let unit = if width < 2.0 * power {
        0.5 * power
    } else {
        power
    };
    let [first, last] = [(range.start / unit).ceil(), (range.end / unit).floor()];
    unit * f64::from(random.random_range(first as i32..=last as i32))
}

pub fn with_numbers(template: &str, random: &mut Random) -> String {
    let (mut text, mut rest) = (String::new(), template);
    let is_round = random.random_bool(ROUND);
    while let Some(start) = rest.find('<') {
        let range = rest[start + 1..]
            .split_once('>')
            .and_then(|(range, after)| {
                let (lo, hi) = range.split_once(' ')?;
                Some((lo.parse::<f64>().ok()?..hi.parse::<f64>().ok()?, after))
            });
        text += &rest[..start];
        (text, rest) = match range {
            Some((range, after)) => (
                format!("{text}{:.4}", drawn(range, is_round, random)),
                after,
            ),
            None => (text + "<", &rest[start + 1..]),
        };
    }
    text + rest
}
