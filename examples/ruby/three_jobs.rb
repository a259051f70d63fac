# Calls the three jobs from Ruby, with nothing of Couplet's but the .proto files.
# examples/README.md has the commands.

require "couplet/v1/service_services_pb"

include Couplet::V1

stub = CouplingService::Stub.new(ARGV.fetch(0), :this_channel_is_insecure)
options = { seed: 1 }
rate = ->(met) { met.values.count(true).fdiv(met.values.size) }
normal = ->(mean) { { mean: { values: [mean] }, std_dev: { values: [1] } } }

pairs = stub.sample_gaussian(
  SampleGaussianRequest.new(p: normal[0], q: normal[1], count: 10_000, options: options)
)
puts format("Gaussian pairs that met: %.4f", rate[pairs.met])

x = { linear: { values: [1, 2, 7] } }
y = { linear: { values: [3, 3, 4] } }
ancestors = stub.resample(ResampleRequest.new(x: x, y: y, count: 10_000, options: options))
puts format("ancestors that met: %.4f", rate[ancestors.met])

request = RunChainsRequest.new(
  target: { gaussian: normal[3] }, estimate: {}, replicates: 1000, options: options
)
summary = stub.run_chains(request).to_a.last.summary
puts format("unbiased mean: %.4f +/- %.4f", summary.mean.values[0], summary.mean_std_error.values[0])
