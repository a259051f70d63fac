couplet_library(random PUBLIC couplet::lanes)
