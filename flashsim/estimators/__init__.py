"""One batch's counts, by plain sampling or by importance sampling."""
