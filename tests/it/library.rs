//! The Rust API, against closed forms.

use std::thread;

use sfm::{Data, Error, Model};

const PLAIN: &str = "model plain {
  param K = 0.3 in 0..
  param Z = 0.6 in 0..
  growth(l) = K * (100 - l)
  mortality(l) = Z
}";

const STAGED: &str = "model staged {
  vary L ~ normal(80, 5)
  growth(l, t) = (L - l) * t
  mortality(l, age) = 1 / age
  recruitment(t) = 2 * t
  stage young {
    share = 1
    weight(l) = l
  }
  stage old { weight(l) = l^2 }
  young -> old: rate(l) = 1
}";

/// Size at age is normal about `rate * age`, with an SD of 2, so a fit is least squares.
const LINE: &str = "model line {
  param rate = 5 in 0..
  param error = 2 in 0..
  growth(l) = rate
  error_sd(l) = error
}";

fn assert_close(got: f64, want: f64, within: f64) {
    assert!((got - want).abs() <= within, "{got} is not {want}");
}

fn error<T>(result: Result<T, Error>) -> Error {
    result.err().expect("an error")
}

#[test]
fn every_type_can_cross_threads() {
    fn shareable<T: Clone + std::fmt::Debug + Send + Sync + 'static>() {}
    shareable::<(Model, Data, Error, sfm::Fit, sfm::Steady, sfm::Output)>();
}

#[test]
fn a_script_gives_its_values_and_its_warnings() {
    let script = format!("{PLAIN}\n1 + 1\n[1, inf]\n{{a = true}}\nlet same = plain({{x = 1}})");
    let output = sfm::run(&script).unwrap();
    let json: Vec<_> = output.shown.iter().map(|shown| shown.json()).collect();
    assert_eq!(json, ["2", r#"[1,"inf"]"#, r#"{"a":true}"#]);
    assert_eq!(output.shown[0].to_string(), "2");
    assert_eq!(output.shown[1].numbers(), Some(&[1.0, f64::INFINITY][..]));
    assert_eq!(output.shown[2].numbers(), None);
    assert!(output.notes[0].is_warning() && output.notes[0].message().contains("unchanged"));
}

#[test]
fn a_script_file_finds_data_beside_it() {
    let folder = tempfile::TempDir::new().unwrap();
    std::fs::write(folder.path().join("d.csv"), "x\n1\n2\n").unwrap();
    std::fs::write(folder.path().join("s.sfm"), "sum(read(\"d.csv\").x)").unwrap();
    let output = sfm::run_file(folder.path().join("s.sfm")).unwrap();
    assert_eq!(output.shown[0].numbers(), Some(&[3.0][..]));
}

#[test]
fn rules_outlive_their_model_and_run_on_many_threads() {
    let growth = Model::compile(PLAIN).unwrap().rule("growth").unwrap();
    let workers = [0.0, 10.0, 50.0, 100.0].map(|size| {
        let growth = growth.clone();
        (size, thread::spawn(move || growth(size)))
    });
    for (size, worker) in workers {
        assert_close(worker.join().unwrap(), 0.3 * (100.0 - size), 1e-12);
    }
}

#[test]
fn rules_take_stages_dates_and_ages() {
    let model = Model::compile(STAGED).unwrap();
    assert_eq!(model.rule("old.weight").unwrap()(3.0), 9.0);
    assert_eq!(model.rule("selectivity").unwrap()(3.0), 1.0);
    assert_eq!(model.rule("recruitment").unwrap()(3.0), 6.0);
    assert_eq!(model.timed_rule("growth").unwrap()(30.0, 2.0, 4.0), 100.0);
    assert_eq!(model.timed_rule("mortality").unwrap()(30.0, 2.0, 4.0), 0.25);
    assert!(error(model.rule("growth")).help().contains("timed_rule"));
    assert!(error(model.rule("weight")).help().contains("young.weight"));
}

#[test]
fn threads_solve_copies_of_one_model() {
    let model = Model::compile(PLAIN).unwrap();
    let solve = |z: f64| {
        let steady = model
            .with([("Z", z)])
            .unwrap()
            .steady(&[0.0, 50.0, 100.0])
            .unwrap();
        let past_half = 0.5f64.powf(z / 0.3);
        assert_close(steady.share[1], past_half, 1e-6);
        assert_close(steady.number[0], (1.0 - past_half) / z, 1e-6);
    };
    thread::scope(|scope| {
        for z in [0.1, 0.3, 0.6, 1.2] {
            scope.spawn(move || solve(z));
        }
    });
    assert!(model.values().eq([("K", 0.3), ("Z", 0.6)]));
}

#[test]
fn threads_fit_one_model_to_their_own_data() {
    let model = Model::compile(LINE).unwrap();
    let fit_line = |rate: f64| {
        // The residuals, 2 and -1, are orthogonal to the ages.
        let sizes = [4.0 * rate + 2.0, 8.0 * rate - 1.0, f64::NAN];
        let ages = Data::ages(&[4.0, 8.0, 9.0], &sizes).unwrap();
        let fit = sfm::fit(&[(&ages, &model)], &["error"]).unwrap();
        let estimate = fit.estimate("rate").unwrap();
        assert!(fit.converged() && fit.estimate("error").is_none());
        assert_close(estimate.value, rate, 1e-4);
        assert_close(estimate.se.unwrap(), 2.0 / 80f64.sqrt(), 1e-4);
        assert_close(
            fit.nll(),
            (8.0 * std::f64::consts::PI).ln() + 5.0 / 8.0,
            1e-6,
        );
        assert!(!ages.notes().is_empty() && fit.notes().starts_with(ages.notes()));
        let growth = model.with_fit(&fit).unwrap().rule("growth").unwrap();
        assert_eq!(growth(1.0), estimate.value);
        assert!(Model::compile(PLAIN).unwrap().with_fit(&fit).is_err());
    };
    thread::scope(|scope| {
        for rate in [6.0, 8.0, 10.0] {
            scope.spawn(move || fit_line(rate));
        }
    });
}

#[test]
fn a_fit_warns_of_what_the_data_cannot_tell() {
    let model = Model::compile(PLAIN).unwrap();
    let counted = Data::counts(&[0.0, 50.0], &[50.0, 100.0], &[3.0, 1.0]).unwrap();
    let measured = Data::sizes(&[10.0, 20.0, 30.0, 70.0], 50.0).unwrap();
    for sizes in [counted, measured] {
        let fit = sfm::fit(&[(&sizes, &model)], &[]).unwrap();
        let [k, z] = fit.estimates() else {
            panic!("{fit}")
        };
        assert_close(z.value / k.value, 2.0, 1e-3);
        assert_eq!((k.se, z.se), (None, None));
        assert!(fit.notes().iter().any(|note| note.is_warning()));
    }
}

#[test]
fn bad_input_gives_errors() {
    assert_eq!(error(sfm::run("1\nnowhere")).line(), Some(2));
    assert_eq!(error(Data::tags(&[1.0], &[2.0], &[-1.0])).line(), None);
    let model = Model::compile(PLAIN).unwrap();
    let ages = Data::ages(&[1.0], &[20.0]).unwrap();
    let refused = [
        sfm::run_file("no such script.sfm").is_err(),
        Model::compile("1 + 1").is_err(),
        model.with([("K", -1.0)]).is_err(),
        model.with([("K", f64::NAN)]).is_err(),
        model.with([("k", 1.0)]).is_err(),
        model.rule("").is_err(),
        model.rule("max_age").is_err(),
        model.rule("weight").is_err(),
        model.rule("female.growth").is_err(),
        model.steady(&[]).is_err(),
        model.steady(&[2.0, 1.0]).is_err(),
        model.steady(&[0.0, f64::NAN]).is_err(),
        Data::sizes(&[], 1.0).is_err(),
        Data::sizes(&[1.0], f64::NAN).is_err(),
        Data::counts(&[0.0], &[1.0], &[-1.0]).is_err(),
        Data::tags(&[1.0, 2.0], &[2.0, 3.0, 4.0], &[1.0, 1.0]).is_err(),
        Data::ages(&[1.0], &[f64::INFINITY]).is_err(),
        sfm::fit(&[], &[]).is_err(),
        sfm::fit(&[(&ages, &model)], &["nothing"]).is_err(),
    ];
    assert_eq!(refused.iter().position(|is_refused| !is_refused), None);
}
