test_that("names last, and run gives the last value", {
  s <- local_session()
  expect_null(run(s, c("let a = 2", "twice(x) = a * x")))
  expect_identical(run(s, "1; twice(4)"), 8)
  expect_output(run(s, "1; twice(4)", echo = TRUE), "^1\n8$")
})

test_that("an error has its code and place, and defines nothing", {
  s <- local_session()
  error <- expect_error(run(s, "let a = 1\n'é' == nowhere"), class = "sfm_error")
  expect_equal(error[c("code", "line", "column", "end_column")], list(
    code = "unknown-name", line = 2, column = 8, end_column = 15
  ))
  expect_match(conditionMessage(error), "\n    'é' == nowhere\n           ^^^^^^^", fixed = TRUE)
  expect_error(take(s, "a"), class = "sfm_error")
})

test_that("a request that sfm cannot read is an error", {
  s <- local_session()
  deep <- Reduce(function(inner, i) list(inner), 1:80, 1)
  expect_error(put(s, "x", deep), class = "sfm_error")
  expect_identical(run(s, "1"), 1)
})

test_that("notes are messages, whose handlers may use the session", {
  s <- local_session()
  expect_message(run(s, "mean([1, missing])"), "missing", class = "sfm_note")
  got <- withCallingHandlers(run(s, "mean([1, missing, 3])"), message = function(note) {
    run(s, "7")
    invokeRestart("muffleMessage")
  })
  expect_identical(got, 2)
})

test_that("paths follow R's working directory, or `folder`", {
  s <- local_session()
  folder <- withr::local_tempdir()
  writeLines(c("size", "3", "4"), file.path(folder, "a.csv"))
  expect_identical(run(s, "read('a.csv').size", folder = folder), c(3, 4))
  withr::with_dir(folder, expect_identical(run(s, "read('a.csv').size"), c(3, 4)))
})

test_that("wrong arguments are named", {
  s <- local_session()
  expect_error(run("1 + 1"), "a session is needed")
  expect_error(run(s, 1), "`code` must be text")
  expect_error(take(s, c("a", "b")), "`name` must be one string")
})

test_that("Ctrl-C stops a run, and leaves the session usable", {
  skip_on_os("windows")
  s <- local_session()
  put(s, "before", 1)
  run(s, "1")
  presser <- processx::process$new("sh", c("-c", paste("sleep 1; kill -INT", Sys.getpid())))
  expect_identical(tryCatch(run(s, endless), interrupt = function(condition) "stopped"), "stopped")
  expect_identical(run(s, "before + 1"), 2)
  expect_error(take(s, "sample"), class = "sfm_error")
})

test_that("a program that dies says so, whether it was idle or busy", {
  idle <- local_session()
  ps::ps_kill(idle$engine$process$as_ps_handle())
  expect_error(put(idle, "x", runif(1e5)), "ended with status", class = "sfm_engine_error")
  expect_error(run(idle, "1"), "ended with status", class = "sfm_engine_error")

  skip_on_os("windows")
  busy <- local_session()
  killer <- processx::process$new("sh", c("-c", paste("sleep 0.5; kill -KILL", busy$engine$process$get_pid())))
  expect_error(run(busy, endless), "ended with status -9", class = "sfm_engine_error")
})

test_that("the program ends with close, and when its session is collected", {
  s <- session()
  handle <- s$engine$process$as_ps_handle()
  close(s)
  expect_true(ends_soon(handle))
  expect_error(run(s, "1"), "closed", class = "sfm_engine_error")

  handle <- session()$engine$process$as_ps_handle()
  gc()
  expect_true(ends_soon(handle))
})

test_that("the program ends when R is killed in the middle of a run", {
  script <- withr::local_tempfile(lines = c(
    "s <- sfm::session()", "writeLines(format(s$engine$process$get_pid()))",
    paste0("sfm::run(s, ", deparse1(endless), ", echo = TRUE)")
  ))
  child <- processx::process$new(file.path(R.home("bin"), "Rscript"), script, stdout = "|")
  lines <- character()
  while (length(lines) < 2 && child$is_alive()) {
    child$poll_io(1000)
    lines <- c(lines, child$read_output_lines())
  }
  handle <- ps::ps_handle(as.integer(lines[1]))
  ps::ps_kill(ps::ps_parent(handle))
  expect_true(ends_soon(handle))
})

test_that("a copy of a session cannot disturb it", {
  s <- local_session()
  copy <- unserialize(serialize(s, NULL))
  expect_error(run(copy, "1"), "was saved", class = "sfm_engine_error")
  close(copy)
  expect_identical(run(s, "1"), 1)

  skip_on_os("windows")
  forked <- parallel::mccollect(parallel::mcparallel(tryCatch(run(s, "1"), error = conditionMessage)))
  expect_match(forked[[1]], "another R process")
  expect_identical(run(s, "2"), 2)
})

test_that("the program is found by a setting or on the PATH, or the error says how to get it", {
  program <- find_program(NULL)
  withr::local_envvar(SFM = "nowhere", PATH = "", HOME = withr::local_tempdir())
  expect_error(session(), "environment variable SFM is \"nowhere\"", class = "sfm_engine_error")
  withr::with_options(list(sfm.program = program), expect_identical(run(local_session(), "1"), 1))

  skip_on_os("windows")
  Sys.setenv(SFM = "")
  expect_error(session(), "cargo install", class = "sfm_engine_error")
  file.symlink(program, file.path(Sys.getenv("HOME"), "sfm"))
  Sys.setenv(PATH = Sys.getenv("HOME"))
  expect_identical(run(local_session(), "1"), 1)
})

test_that("a program that is not this sfm is refused", {
  expect_error(session(stand_in("echo 'no such command' >&2; exit 2")), "status 2.*no such command")
  expect_error(session(stand_in("echo Welcome; exec cat")), "Welcome.*not sfm's protocol")
  expect_error(session(stand_in("echo '{\"type\":\"hello\",\"protocol\":2}'; exec cat")), "speaks protocol 2")
})
