"""Burn-in and unbiased posterior means for a model written in JAX.

The model is a straight line with Student-t noise, so that a few outliers do not drag it.
"""

import couplet
import jax
import jax.numpy as jnp
import numpy as np

# JAX rounds to float32 unless told otherwise.
jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]

rng = np.random.default_rng(0)
x = rng.normal(size=50)
y = 1 + 2 * x + 0.5 * rng.standard_t(4, size=50)


def log_posterior(point: jax.Array) -> jax.Array:
    intercept, slope, log_scale = point
    likelihood = jax.scipy.stats.t.logpdf(y, 4, intercept + slope * x, jnp.exp(log_scale))
    return jnp.sum(likelihood) - jnp.sum(point**2) / 200


with couplet.local() as client:
    batched = jax.jit(jax.vmap(jax.value_and_grad(log_posterior)))
    result = client.estimate(batched, dimension=3, gradient=True, replicates=4000, seed=1)

print(result.table(["intercept", "slope", "log scale"]))
scale = result.expectation(lambda points: np.exp(points[:, 2]))
print(f"noise scale {scale.mean:.4f} +/- {scale.std_error:.4f}")
print(f"an ordinary chain of this kernel needs a burn-in of {result.burn_in()} steps")
