"""The colours of codes, in figures and in the explorer alike."""

# Okabe and Ito's palette, which the common kinds of colour blindness can tell apart. The last four
# are for figures of many codes, where markers help.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#888888"),
)
