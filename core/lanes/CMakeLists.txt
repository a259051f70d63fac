couplet_library(lanes)
