//! Errors in plots and reports.

codes! {
    CANNOT_PLOT = "cannot-plot",
    "`plot` has no picture for what it was given. It draws models, data sets, fits, tables and the \
     results of calls such as `steady`, `shape`, `per_recruit` and `profile`. A function needs the \
     ends of its x axis, as in `plot(f, 0, 100)`, and points need two lists, as in `plot(xs, ys)`. \
     Several things go in a list, as in `plot([a, b])`.";

    CANNOT_OVERLAY = "cannot-overlay",
    "`plot([a, b])` draws its pictures on the same axes, panel upon panel, so they must be of one \
     kind, such as two fits or two yield curves. `plot([a, b], columns = 2)` sets any two side by side.";

    CANNOT_DRAW = "cannot-draw",
    "A plot could not be turned into a PNG image or a PDF, most likely because it is so large, or has \
     so many panels, that the image would be enormous. An SVG file has no such limit.";

    NO_ROOM = "no-room",
    "Text keeps its size in points whatever the `width` and `height` of a plot, which are in \
     millimetres, and here it would leave too little room for the panels. Make the plot larger, pick \
     fewer `panels`, change `columns`, set `residuals = false`, or give a smaller `font_size`.";
}
