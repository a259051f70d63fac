# Apart from the rest, because clients that join the replicates of several servers need it.
couplet_library(summary OPTIMIZE SOURCES summary.cc)
