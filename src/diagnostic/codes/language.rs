//! Errors in the text of a script and in running it.

codes! {
    INTERRUPTED = "interrupted",
    "Ctrl-C, or the program that drives a session, stopped a computation. Everything defined before it \
     is kept.";

    BAD_ARGUMENT = "bad-argument",
    "A function was given a value that it cannot use. The message says which argument and what it \
     must be; `sfm doc NAME` shows the function with an example.";

    OVER_LIMIT = "over-limit",
    "The script asks for more than sfm allows, such as a very long list or very many bins. The limits \
     lie far above real use, so the usual cause is a slip, such as a step in the wrong unit.";

    SYNTAX = "syntax",
    "The text does not follow the grammar. The usual causes are a product without its `*`, as in \
     `2l`, and habits from R or Python, such as `<-`, `**` or `x$y`. Nothing is run until the whole \
     script can be read.";

    UNCLOSED_BRACKET = "unclosed-bracket",
    "A bracket opens and never closes. The error points at the opening one; the partner is missing \
     somewhere after it, most often at the end of the same line.";

    UNKNOWN_NAME = "unknown-name",
    "A name is used that has not been defined. Names are case-sensitive. In a script, a name must be \
     defined above the line that uses it; inside a model, order is free.";

    UNKNOWN_FIELD = "unknown-field",
    "What follows the dot is not a part of the record, model or result before it. Show the value on \
     a line of its own to see what it holds.";

    BAD_CALL = "bad-call",
    "A call does not fit its function: an argument is missing, unknown or given twice, or what is \
     called is not a function. `K (L - l)` is read as a call; a product needs its `*`.";

    WRONG_KIND = "wrong-kind",
    "An operation met a kind of value that it cannot use, such as text in a sum, or a number where \
     true or false is needed. If a column of a file is text, one of its cells is not a number.";

    UNEQUAL_LENGTHS = "unequal-lengths",
    "Operators and functions work on lists item by item, so the lists must be equally long, or one \
     item long. A shorter list is never recycled, as it would be in R.";

    BAD_KEY = "bad-key",
    "Keys are distinct texts or rising numbers, as in `param F[2001..2020]` or `const M[[\"north\", \"south\"]]`. \
     A keyed list is read by key and not by position, and text must match its key exactly. Lists that are \
     combined item by item must have the same keys.";

    BAD_INDEX = "bad-index",
    "A position lies outside its list. Positions are whole numbers that count from 1, so the last \
     item of xs is xs[len(xs)].";

    NOT_A_NUMBER = "not-a-number",
    "Arithmetic had no answer, as with 0 / 0, inf - inf, or the root or logarithm of a negative \
     number. Guard it with `if`: only the chosen branch counts.";

    MISSING_VALUE = "missing-value",
    "A value is missing where one is needed. Missing values come from empty cells and `NA` in files. \
     Leave them out with a filter, as in t[not is_missing(t.size)].";

    RECURSION = "recursion",
    "A function calls itself, directly or by being passed to itself. sfm has no recursion, so that \
     every script ends. Use a list instead: sum, cumsum and [f(x) for x in xs] cover most needs.";

    BAD_USE = "bad-use",
    "A script cannot be opened, or files bring each other in with `use`, in a circle. A path is \
     relative to the file that names it.";

    CIRCULAR = "circular",
    "Definitions in a model depend on each other in a circle, so none of them has a value. Order \
     inside a model is free, and each name has one meaning there: `let a = a + 1` is a circle too.";

    UNKNOWN_RULE = "unknown-rule",
    "Inside a model, a bare `name(l) = ...` or `name = ...` must be one of sfm's rules or settings. \
     Start your own values and functions with `let`.";

    BAD_DECLARATION = "bad-declaration",
    "A line of a model is repeated, stands in the wrong place, has the wrong arguments, or depends \
     on something that it may not. `sfm doc model` lists what a model can hold.";

    NOT_A_FORMULA = "not-a-formula",
    "A model's rules are compiled to formulas before any size or parameter has a value. So what \
     depends on those can go through arithmetic, `if`, `interp`, `derivative` and your own \
     functions, but cannot set the length of a list, or go to a search such as `root`.";

    BAD_OVERRIDE = "bad-override",
    "`m(K = 0.5)` can set only the model's `param`s and `const`s, to finite numbers within their \
     bounds. To change a rule, a trait or a `let`, write `model other extends m { ... }`.";

    NO_SOLUTION = "no-solution",
    "`root`, `maximize`, `integrate` or `derivative` found no answer that it could trust: the function \
     keeps one sign, jumps, or has no finite integral. Plot it over the same range to see why.";

    BAD_USAGE = "bad-usage",
    "The command line asks for something that does not exist, such as `--set` of a name that the \
     script does not define with `let`. `sfm --help` lists the commands.";

    BAD_REQUEST = "bad-request",
    "A program sent `sfm serve` or the lab a message that it cannot use. docs/protocol.md lists the \
     requests and their fields.";

    ENGINE_FAULT = "engine-fault",
    "sfm went wrong in a way that no script should be able to cause. Please report it, with the script.";

    NOT_COMPUTED = "not-computed",
    "`sfm check` reads no data and runs no fits, so it passes over whatever needs their results. Run \
     the script to check those parts.";

    CANNOT_WRITE = "cannot-write",
    "The results could not be written to standard output. The disk that it goes to may be full.";
}
