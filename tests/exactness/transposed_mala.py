"""A coupled chain in NumPy, whose proposals the server couples."""

import numpy as np
from couplet import Gaussian
from scipy import special


class TransposedManifoldMala:
    """The chain behind the paper's Table 1. Where G = K K', its proposals have the covariance
    inverse(K' K) and not inverse(G). States are dictionaries of arrays, one row a chain."""

    def __init__(self, design, response):
        self.design, self.response = design, response
        self.products = np.einsum("ri,rj->rij", design, design).reshape(len(design), -1)
        self.rng = np.random.default_rng(1)

    def at(self, points):
        predictor = points @ self.design.T
        chance = special.expit(predictor)
        metric = (chance * (1 - chance) @ self.products).reshape(-1, 14, 14) + np.eye(14) / 100
        gradient = (self.response - chance) @ self.design - points / 100
        root = np.linalg.cholesky(metric)
        likelihood = predictor @ self.response - np.logaddexp(0, predictor).sum(1)
        return {
            "point": points,
            "log_density": likelihood - (points**2).sum(1) / 200,
            "mean": points + np.linalg.solve(metric, gradient[..., None])[..., 0] / 2,
            "root": root,
        }

    def start(self, count):
        return self.at(self.rng.normal(size=(count, 14)) / 4)

    def draw(self, state):
        noise = self.rng.normal(size=(*state["mean"].shape, 1))
        return self.at(state["mean"] + np.linalg.solve(state["root"], noise)[..., 0])

    @staticmethod
    def log_proposal(state, to):
        white = np.einsum("nij,nj->ni", state["root"], to["point"] - state["mean"])
        return np.log(np.einsum("nii->ni", state["root"])).sum(1) - (white**2).sum(1) / 2

    def log_move(self, state, to):
        """The log density of proposing and accepting `to`."""
        back = to["log_density"] - state["log_density"] + self.log_proposal(to, state)
        return np.minimum(self.log_proposal(state, to), back)

    def accepts(self, state, to, level):
        return np.log(level) < self.log_move(state, to) - self.log_proposal(state, to)

    def coupled_proposal_step(self, x, y, draw_pair):
        laws = [Gaussian(s["mean"], cholesky=np.linalg.inv(s["root"]) * np.tri(14)) for s in (x, y)]
        pairs, level = draw_pair(*laws), self.rng.uniform(size=len(x["point"]))
        proposed = self.at(pairs.x[:, 0]), self.at(pairs.y[:, 0])
        return [
            pick(self.accepts(s, to, level), to, s) for s, to in zip((x, y), proposed, strict=True)
        ]

    def mirrored(self, z, source, target):
        axis = target["point"] - source["point"]
        axis /= np.linalg.norm(axis, axis=1, keepdims=True)
        step = z["point"] - source["point"]
        return self.at(target["point"] + step - 2 * (step * axis).sum(1, keepdims=True) * axis)

    def residual(self, own, other, z):
        return np.maximum(0, np.exp(self.log_move(own, z)) - np.exp(self.log_move(other, z)))

    def full_kernel_step(self, x, y):
        level, meet, mirror = self.rng.uniform(size=(3, len(x["point"])))
        z = self.draw(x)
        image = self.mirrored(z, x, y)
        moved = self.accepts(x, z, level)
        meets = moved & (np.log(meet) + self.log_move(x, z) < self.log_move(y, z))
        mirrors = moved & ~meets & (mirror * self.residual(x, y, z) < self.residual(y, x, image))
        new_y = pick(meets, z, pick(mirrors, image, y))
        left = np.flatnonzero(~meets & ~mirrors)
        while len(left):
            from_x, from_y = rows(x, left), rows(y, left)
            level, fill = self.rng.uniform(size=(2, len(left)))
            w = self.draw(from_y)
            steps = self.accepts(from_y, w, level)
            room = self.residual(from_y, from_x, w) - self.residual(
                from_x, from_y, self.mirrored(w, from_y, from_x)
            )
            fills = steps & (fill * np.exp(self.log_move(from_y, w)) < room)
            for key, values in new_y.items():
                values[left[fills]] = w[key][fills]
            left = left[steps & ~fills]
        return pick(moved, z, x), new_y


def rows(state, which):
    return {key: values[which] for key, values in state.items()}


def pick(where, yes, no):
    return {key: np.where(where, yes[key].T, no[key].T).T.copy() for key in yes}
