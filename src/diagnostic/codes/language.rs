//! Errors in the text of a script and in running it.

codes! {
    INTERRUPTED = "interrupted",
    "Ctrl-C stopped a computation. At the REPL, everything defined before it is kept.";

    BAD_ARGUMENT = "bad-argument",
    "A function was given a value that it cannot use. The message says which argument and what it \
     must be; `sfm doc NAME` shows the function with an example.";

    OVER_LIMIT = "over-limit",
    "The script asks for more than sfm allows, such as a very long list or very many bins. The limits \
     lie far above real use, so the usual cause is a slip, such as a step in the wrong unit.";
}
