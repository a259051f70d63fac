"""Estimates the derivative of E sin(X) in the mean of a normal X.

Writing X = mean + std_dev * Z moves the derivative inside, where it is E cos(X). A finite
difference is as good only if its two sides share their random numbers.
"""

import couplet
import numpy as np

DRAWS, REPEATS = 100, 1000
MEAN, STD_DEV, STEP = 1.0, 0.5, 0.01
below, law, above = (couplet.Normal(np.full(REPEATS, MEAN + h), STD_DEV) for h in (-STEP, 0, STEP))

with couplet.local() as client:
    draw = client.sample_univariate
    apart = draw(below, above, DRAWS, method="independent", seed=1)
    shared = draw(below, above, DRAWS, method="common_random", seed=2)
    plain = draw(law, law, DRAWS, method="common_random", seed=3)
    mirrored = draw(law, law, DRAWS // 2, method="antithetic", seed=4)
    spread = draw(law, law, DRAWS, method="common_random", spacing="stratified", seed=5)

terms = {
    "finite difference, independent": (np.sin(apart.y) - np.sin(apart.x)) / (2 * STEP),
    "finite difference, common random": (np.sin(shared.y) - np.sin(shared.x)) / (2 * STEP),
    "reparametrised": np.cos(plain.x),
    "reparametrised, antithetic": (np.cos(mirrored.x) + np.cos(mirrored.y)) / 2,
    "reparametrised, stratified": np.cos(spread.x),
}
estimates = {name: values.mean(axis=1) for name, values in terms.items()}

print(f"{'':33} {'mean':>7} {'variance':>9}")
print(f"{'exact':33} {np.cos(MEAN) * np.exp(-(STD_DEV**2) / 2):7.4f}")
for name, values in estimates.items():
    print(f"{name:33} {values.mean():7.4f} {values.var():9.2e}")
