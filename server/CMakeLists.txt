couplet_library(server PUBLIC couplet::base gRPC::grpc++)
