//! Errors in files, tables and data sets.

codes! {
    CANNOT_READ = "cannot-read",
    "A file is not there, or cannot be opened. A path is relative to the folder of the script that \
     names it, and at the REPL to the folder in which sfm was started.";

    CANNOT_SAVE = "cannot-save",
    "A value could not be saved: the folder is missing or protected, the value has no form in that kind \
     of file, or the script read that file as data. Whatever the file held before is still there.";

    BAD_ENCODING = "bad-encoding",
    "The bytes of a file are not text in the encoding that was given or that the file declares. Save \
     it again as UTF-8, or name its encoding, as in read(\"sizes.csv\", encoding = \"windows-1252\").";

    BAD_FILE = "bad-file",
    "A file does not hold one table: it is empty or damaged, a quote is never closed, or a row has more \
     cells than there are columns. The message gives the row, counted as an editor or spreadsheet does.";

    AMBIGUOUS_FILE = "ambiguous-file",
    "A file can be read in two ways that give different numbers, and sfm does not guess. Is a first row \
     of numbers a header? Is 1,250 more than a thousand? The arguments `header`, `decimal`, \
     `separator`, `sheet` and `skip` of read settle it.";

    NO_SUCH_COLUMN = "no-such-column",
    "A table has no column of that name or position. Names match in any letter case. A name with spaces \
     or signs goes in quotes and brackets, as in t[\"length (mm)\"].";

    UNEQUAL_COLUMNS = "unequal-columns",
    "Lists that describe the same animals differ in length. The usual cause is a filter on only one of \
     them: filter the table, as in t[t.site == \"A\"], and then take its columns.";

    STRAY_WORD = "stray-word",
    "A column that should hold numbers has a cell that is not one, such as `lost` or `12mm`. Correct \
     the cell or, if it stands for a missing value, say so: read(\"sizes.csv\", missing = \"lost\").";

    BAD_DATE = "bad-date",
    "A cell is not a date, or a column of dates such as 03/04/2020 does not show whether the day or the \
     month comes first. Give order = \"dmy\", \"mdy\" or \"ymd\" to days or years.";

    BAD_DATA = "bad-data",
    "A value cannot be a measurement: a negative size or count, a code such as 9999 that stands for a \
     missing value, or a time at large that is not positive. Correct it, name the code in read's \
     `missing`, or leave the row out with a filter such as t[t.years > 0].";

    BAD_BINS = "bad-bins",
    "The bins of a size sample overlap, or their widths cannot be told from what was given. Give \
     `bin` for bins of one width, or both `lower` and `upper`.";

    EMPTY_SAMPLE = "empty-sample",
    "A data set has no animals. Either a filter matched no row (text must match exactly, letter case \
     included), or every row has a missing value or a count of 0.";
}
