//! Errors in plots and reports.

codes! {
    CANNOT_PLOT = "cannot-plot",
    "`plot` has no picture for what it was given. It draws models, data sets, fits, tables and the \
     results of calls such as `steady`, `shape`, `per_recruit` and `profile`. A function needs the \
     ends of its x axis, as in `plot(f, 0, 100)`, and points need two lists, as in `plot(xs, ys)`. \
     Several things go in a list, as in `plot([a, b])`.";

    CANNOT_OVERLAY = "cannot-overlay",
    "`plot([a, b])` draws its pictures on the same axes, panel upon panel, so they must be of one \
     kind, such as two fits or two yield curves. Plot results of different kinds one at a time.";

    CANNOT_DRAW = "cannot-draw",
    "A plot could not be turned into a PNG image, most likely because it has so many panels that the \
     image would be enormous. An SVG file has no such limit.";
}
