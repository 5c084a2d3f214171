# A running `sfm serve`, as lines in and lines out.
#
# An engine is an environment. What is yet to be sent or read is held in it, and changes only while
# interrupts are suspended, so that Ctrl-C never cuts a line in two.

# A write copies whatever did not fit in the pipe, so long lines go in pieces.
piece_bytes <- 65536
poll_ms <- 200
exit_ms <- 2000
last_words_lines <- 20

find_program <- function(program) {
  settings <- list(
    "`program`" = program,
    "the option sfm.program" = getOption("sfm.program"),
    "the environment variable SFM" = if (nzchar(Sys.getenv("SFM"))) Sys.getenv("SFM")
  )
  for (source in names(Filter(Negate(is.null), settings))) {
    chosen <- path.expand(one_text(settings[[source]], source))
    found <- if (file.exists(chosen) && !dir.exists(chosen)) normalizePath(chosen) else Sys.which(chosen)
    if (!nzchar(found)) engine_error(source, " is \"", chosen, "\", which is not a program: give the whole path of sfm")
    return(unname(found))
  }
  # RStudio on a Mac does not have the shell's PATH, so look where cargo installs too.
  found <- Sys.which(c("sfm", path.expand("~/.cargo/bin/sfm")))
  if (!any(nzchar(found))) {
    engine_error(
      "cannot find the sfm program. To get it, install Rust and run `cargo install --locked --path .` ",
      "in sfm's source folder. If you have it, set options(sfm.program = \"/path/to/sfm\")"
    )
  }
  unname(found[nzchar(found)][1])
}

start_process <- function(program) {
  force(program)
  engine <- new.env(parent = emptyenv())
  engine$owner <- list(Sys.getpid(), here)
  engine$stderr <- tempfile("sfm")
  engine$process <- tryCatch(
    processx::process$new(
      program, "serve",
      stdin = "|", stdout = "|", stderr = engine$stderr, encoding = "UTF-8", windows_hide_window = TRUE
    ),
    error = function(error) engine_error("cannot start ", program, ". Is it sfm, built for this system?")
  )
  engine$input <- engine$process$get_input_connection()
  engine$output <- engine$process$get_output_connection()
  engine$unsent <- list()
  engine$lines <- character()
  engine$partial <- character()
  engine
}

check_process <- function(engine) {
  if (!is.null(engine$ended)) engine_error(engine$ended)
  if (!is_ours(engine)) engine_error("this session belongs to another R process, or was saved: start a new session()")
}

# Forked workers would take each other's answers. A saved session has lost its pipes, and has only a copy of `here`.
here <- new.env(parent = emptyenv())

is_ours <- function(engine) {
  identical(engine$owner, list(Sys.getpid(), here))
}

send_line <- function(engine, strings) {
  bytes <- unlist(lapply(c(strings, "\n"), charToRaw), use.names = FALSE)
  pieces <- list(bytes)
  if (length(bytes) > piece_bytes) {
    whole <- rawConnection(bytes)
    on.exit(close(whole))
    pieces <- lapply(seq_len(ceiling(length(bytes) / piece_bytes)), function(i) readBin(whole, "raw", piece_bytes))
  }
  engine$unsent <- c(engine$unsent, pieces)
  while (length(engine$unsent) > 0) {
    if (!suspendInterrupts(write_piece(engine))) Sys.sleep(1e-4)
  }
}

# Whether the next piece went whole.
write_piece <- function(engine) {
  left <- tryCatch(processx::conn_write(engine$input, engine$unsent[[1]]), error = function(error) died(engine))
  engine$unsent[[1]] <- if (length(left) > 0) left
  length(left) == 0
}

# The next line, or NULL if none comes in time.
receive_line <- function(engine, seconds = Inf) {
  deadline <- proc.time()[["elapsed"]] + seconds
  while (length(engine$lines) == 0) {
    if (proc.time()[["elapsed"]] > deadline) return(NULL)
    # Polling costs more than reading, and a quick answer is there already.
    if (!suspendInterrupts(read_piece(engine))) processx::poll(list(engine$output), poll_ms)
  }
  line <- engine$lines[1]
  engine$lines <- engine$lines[-1]
  line
}

# Whether anything came. processx's own reading of lines takes quadratic time on a long one.
read_piece <- function(engine) {
  text <- tryCatch(processx::conn_read_chars(engine$output), error = function(error) died(engine))
  if (!nzchar(text) && !processx::conn_is_incomplete(engine$output)) died(engine)
  if (!grepl("\n", text, fixed = TRUE, useBytes = TRUE)) {
    engine$partial <- c(engine$partial, text)
    return(nzchar(text))
  }
  parts <- strsplit(paste0(text, " "), "\n", fixed = TRUE)[[1]]
  parts[1] <- paste(c(engine$partial, parts[1]), collapse = "")
  last <- parts[length(parts)]
  engine$lines <- c(engine$lines, parts[-length(parts)])
  engine$partial <- substr(last, 1, nchar(last) - 1)
  TRUE
}

died <- function(engine) {
  engine$process$wait(exit_ms)
  said <- if (file.exists(engine$stderr)) readLines(engine$stderr, warn = FALSE, encoding = "UTF-8")
  said <- said[seq_along(said) > length(said) - last_words_lines]
  stop_process(engine, paste0(
    "the sfm program ended with status ", engine$process$get_exit_status(),
    ", and its names are lost: start a new session()",
    if (length(said) > 0) paste(c(". It said:", said), collapse = "\n")
  ))
  engine_error(engine$ended)
}

stop_process <- function(engine, reason = "this session is closed: start a new session()") {
  if (!is.null(engine$ended) || !is_ours(engine)) return()
  engine$ended <- reason
  engine$process$kill()
  unlink(engine$stderr)
}
