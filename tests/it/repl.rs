//! The REPL, from a pipe and through a pseudo-terminal.

use std::fs;

use tempfile::TempDir;

use crate::harness::{Run, piped, sfm_in};

fn entered(input: &str) -> Run {
    piped(TempDir::new().unwrap().path(), &[], input)
}

#[test]
fn entries_span_lines_and_a_failed_one_changes_nothing() {
    let run =
        entered("let x = 3\nlet x = 4; 5; ln(-1)\nif x > 3 then 0\nelse x *\n 2\n_ + 1\n:quit\n9");
    assert_eq!((&*run.out, run.status), ("5\n6\n7\n", Some(1)));
    assert_eq!(
        entered("model m\n{\n\n growth(l) = 9 - l\n}\nm.growth(2)").out,
        "7\n"
    );
    assert!(entered("(1 +\n").err.contains("never closed"));
}

#[test]
fn commands_describe_the_workspace() {
    let model =
        "let n = 2\nmodel m { param K = 0.3; const L = 9; growth(l) = von_bertalanffy(l, L, K) }\n";
    let out = |command| entered(&format!("{model}{command}")).out;
    assert_eq!(out(":list"), "n  2\nm  model m\n");
    assert_eq!(
        out(":show m"),
        "growth(l) = K * (L - l)\n  d growth / d l = -K\n  d growth / d K = L - l\n  d growth / d L = K\n"
    );
    assert!(out(":help steady").starts_with("steady(m"));
    assert!(entered(":lod x").err.contains("`:load`"));
}

#[test]
fn a_saved_session_runs_from_another_folder() {
    let folder = TempDir::new().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::create_dir(at("work")).unwrap();
    fs::create_dir(at("kept")).unwrap();
    fs::write(at("work/sizes.csv"), "size\n10\n20\n").unwrap();
    fs::write(
        at("work/start.sfm"),
        "let k = 1\nlet t = read(\"sizes.csv\")\n",
    )
    .unwrap();
    let input = "k * sum(t.size) # of all\nnonsense\n_ + 1; _ * 2\nlet file = 'work/sizes.csv'\n\
                 _ + len(read(file).size)\n:save kept/all.sfm\n:save work/start.sfm\n";
    let session = piped(
        folder.path(),
        &["run", "-i", "work/start.sfm", "--set", "k=2"],
        input,
    );
    assert_eq!(session.out, "60\n61\n122\n124\n");
    assert!(session.err.contains("will not overwrite"));
    assert_eq!(sfm_in(&at("kept"), &["all.sfm"]).out, session.out);
}

#[cfg(unix)]
mod terminal {
    use std::thread::sleep;
    use std::time::Duration;

    use rexpect::session::{PtySession, spawn_command};

    use super::*;
    use crate::harness::program;

    /// Only ends a test that has already failed.
    const PATIENCE_MS: u64 = 300_000;
    /// A person's pause, by which the REPL tells typing from pasting.
    const PAUSE: Duration = Duration::from_millis(300);

    struct Terminal(PtySession);

    impl Terminal {
        fn open(folder: &TempDir) -> Self {
            Self::of_kind("xterm", folder)
        }

        fn of_kind(kind: &str, folder: &TempDir) -> Self {
            let mut command = program();
            command
                .current_dir(folder.path())
                .env("XDG_DATA_HOME", folder.path());
            command.env("TERM", kind).env("NO_COLOR", "1");
            Self(spawn_command(command, Some(PATIENCE_MS)).unwrap())
        }

        /// Sends all the keys at once, after a pause.
        fn press(&mut self, keys: &str, reply: &str) {
            sleep(PAUSE);
            self.0.send(keys).unwrap();
            self.0.flush().unwrap();
            self.0.exp_string(reply).unwrap();
        }

        /// The editor asks for bracketed paste each time that it starts to read.
        fn enter(&mut self, keys: &str, reply: &str) {
            self.0.exp_string("\x1b[?2004h").unwrap();
            self.press(keys, reply);
        }
    }

    #[test]
    fn a_person_completes_models_errs_and_interrupts() {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("lengths.csv"), "size\n400\n17\n").unwrap();
        let mut terminal = Terminal::open(&folder);
        terminal.enter("model urchin {\r  param rate = 0.5\r", "0.5");
        terminal.press("  growth(l) = rate * (100 - l)\r}\r", "}");
        terminal.enter("urc", "urc");
        terminal.press("\t.gro", "o");
        terminal.press("\t(26) * 1001\r", "37037");
        terminal.enter("urchin(rat", "(rat");
        terminal.press("\t2).rate * 4321\r", "8642");
        terminal.enter("sum(read(\"len", "len");
        terminal.press("\t\").size) * 3\r", "1251");
        terminal.enter("let urchin = 1; ln(-1)\r", "not-a-number");
        terminal.enter(
            "\x1b[200~let a = if false then 1\nelse 111\na * 7\x1b[201~\r",
            "777",
        );
        terminal.enter("(unfinished\r\x03", "unfinished");

        let endless = "[increment(hard, 1..90 by 0.01, 1).mean[1] for i in 1..1e6]";
        terminal.enter(
            "model hard { vary L ~ normal(100, 9); growth(l) = sqrt(1 + l) * (L - l) / 50 }\r",
            "}",
        );
        terminal.enter(
            &format!("let urchin = 2; 123 * 1001; {endless}\r"),
            "123123",
        );
        terminal.press("\x03", "stopped by Ctrl-C");
        terminal.enter("urchin.rate * 2468\r", "1234");
        terminal.enter("\x04", "");
        terminal.0.exp_eof().unwrap();

        Terminal::open(&folder).enter("\x1b[A", "urchin.rate * 2468");
    }

    #[test]
    fn a_pasted_tab_does_not_complete() {
        let folder = TempDir::new().unwrap();
        let mut terminal = Terminal::open(&folder);
        terminal.enter(
            "let urchin = 1\rlet urc\t= 111\rurchin * 7000 + 7\r",
            "7007",
        );
        terminal.enter("urc * 7\r", "777");
    }

    #[test]
    fn pasted_lines_after_an_error_do_not_run() {
        for kind in ["xterm", "dumb"] {
            let folder = TempDir::new().unwrap();
            let mut terminal = Terminal::of_kind(kind, &folder);
            terminal.0.exp_string("sfm> ").unwrap();
            let paste = "let x = 111\rlet x = ln(-1)\r\rlet x = 2 * x\rlet x = 3 * x\r";
            terminal.press(paste, "not-a-number");
            for reply in ["not run", "not run", "sfm> "] {
                terminal.0.exp_string(reply).unwrap();
            }
            terminal.press("x * 7\r", "777");
        }
    }

    #[test]
    fn reload_takes_the_file_as_it_now_stands() {
        let folder = TempDir::new().unwrap();
        let mut terminal = Terminal::open(&folder);
        for (script, keys, reply) in [
            ("let x = 1 +", ":load m.sfm\r", "syntax"),
            ("let x = 111; x * 2", ":reload\r", "222"),
            ("let x = 5; ln(-x)", ":reload\r", "not-a-number"),
            ("x * 3", ":reload\r", "333"),
        ] {
            fs::write(folder.path().join("m.sfm"), script).unwrap();
            terminal.enter(keys, reply);
        }
    }
}
