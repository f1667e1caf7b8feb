"""The kernels again in plain NumPy and Python, written from their definitions."""

import math

import numpy as np
import siphash24

R, V = 3.6541528853610088, 0.00492867323399


def siphash(message):
    return int.from_bytes(siphash24.siphash13(message, key=bytes(16)).digest(), "little")


def generator(seed):
    number = 0
    for k in range(8):
        seed = (seed * 6364136223846793005 + 11634580027462260723) % 2**64
        word, turn = ((seed >> 18 ^ seed) >> 27) % 2**32, seed >> 59
        number |= (word >> turn | word << 32 - turn) % 2**32 << 32 * k
    step, bits = number >> 128 | 1, np.random.PCG64()
    bits.state = bits.state | {"state": {"state": (number + step) % 2**128, "inc": step}}
    bits.random_raw()
    return bits


def below(bits, bound):
    high, low = divmod(int(bits.random_raw()) % 2**32 * bound, 2**32)
    if low > 2**32 - bound:
        high += low + (int(bits.random_raw()) % 2**32 * bound >> 32) >> 32
    return high


def normals(seed, count):
    def f(x):
        return math.exp(-x * x / 2)

    edges, bits, values = [V / f(R), R], generator(seed), []
    while len(edges) < 256:
        edges.append(math.sqrt(-2 * math.log(V / edges[-1] + f(edges[-1]))))
    edges.append(0.0)
    while len(values) < count:
        word = int(bits.random_raw())
        i = word & 255
        x = ((word >> 12) * 2.0**-51 - 1) * edges[i]
        if abs(x) < edges[i + 1]:
            values.append(x)
        elif i == 0:
            a, c = 1.0, 0.0
            while -2 * c < a * a:
                a, c = np.log((bits.random_raw(2) >> np.uint64(12)) * 2.0**-52 + 2.0**-53) / [R, 1]
            values.append(math.copysign(R - a, x))
        elif f(edges[i + 1]) + (f(edges[i]) - f(edges[i + 1])) * (int(bits.random_raw()) >> 11) * 2.0**-53 < f(x):
            values.append(x)
    return np.array(values)


def lagged(series, lag):
    return np.concatenate([np.full((lag, *series.shape[1:]), np.nan), series[: len(series) - lag]])


class Fit:
    """PAR(p) or PAR(p)-A of one monthly series that starts in January and has no degenerate month."""

    def __init__(self, q, rule, ceiling=6):
        self.rule, self.top, self.month = rule, ceiling, np.arange(len(q)) % 12
        self.count, self.mean, self.std, self.z = self.standardise(q)
        trailing = np.mean([lagged(q, lag) for lag in range(1, 13)], axis=0) + 0 * q
        self.annual_count, self.annual_mean, self.annual_std, self.w = self.standardise(trailing)
        self.extra = [ceiling + 1] if rule == "pacf_annual" else []
        self.k = [self.matrix(m) for m in range(12)]

        first, ceilings = [self.solve(m, self.select(m, ceiling)) for m in range(12)], [ceiling] * 12
        self.seasons = [(phi[:0], c, 1.0) if phi[:1].sum() < 0 else (phi, c, r) for phi, c, r in first]
        while failing := [m for m in range(12) if min(self.contributions(m)) < 0]:
            for m in failing:
                ceilings[m] -= 1
                again = self.solve(m, self.select(m, ceilings[m]))
                self.seasons[m] = self.solve(m, 0) if again[0][:1].sum() < 0 else again
        self.residuals = self.z.copy()
        for m, (phi, _, _) in enumerate(self.seasons):
            for lag, coefficient in enumerate(phi, 1):
                self.residuals[m::12] -= coefficient * lagged(self.z, lag)[m::12]

    def standardise(self, x):
        count, mean, std = (
            np.array([f(x[m::12]) for m in range(12)]) for f in (lambda v: np.isfinite(v).sum(), np.nanmean, np.nanstd)
        )
        return count, mean, std, (x - mean[self.month]) / std[self.month]

    def matrix(self, m):
        k = np.eye(self.top + 2)
        for i in range(self.top + 1):
            for j in range(i + 1, self.top + 1):
                k[i, j] = k[j, i] = np.nanmean((self.z * lagged(self.z, j - i))[(m - i) % 12 :: 12])
            divisor = max(self.annual_count[m], self.count[(m - i) % 12])
            k[i, -1] = k[-1, i] = np.nansum((self.w * lagged(self.z, i))[m::12]) / divisor
        return k.clip(-1, 1)

    def solve(self, m, order):
        rows = [*range(1, order + 1), *self.extra]
        x = np.linalg.solve(self.k[m][np.ix_(rows, rows)], self.k[m][0, rows])
        variance = 1 - x @ self.k[m][0, rows]
        return x[:order], x[order:].sum(), math.sqrt(variance) if variance > 0 else 1.0

    def partial(self, m, lag):
        if not self.extra:
            return self.solve(m, lag)[0][-1]
        rows = [*range(lag + 1), *self.extra]
        precision = np.linalg.inv(self.k[m][np.ix_(rows, rows)])
        return -precision[0, lag] / math.sqrt(precision[0, 0] * precision[lag, lag])

    def select(self, m, ceiling):
        n, lags = self.count[m], range(1, ceiling + 1)
        if self.rule in ("aic", "bic"):
            price = 2 if self.rule == "aic" else math.log(n)
            return min(range(ceiling + 1), key=lambda p: n * math.log(self.solve(m, p)[2] ** 2) + price * p)
        if self.rule == "significance":
            return max((k for k in lags if abs(self.solve(m, ceiling)[0][k - 1]) > 2 / math.sqrt(n)), default=0)
        least = min(len(self.extra), ceiling)
        return max((k for k in lags if abs(self.partial(m, k)) > 1.96 / math.sqrt(n)), default=least)

    def contributions(self, m):
        def psi(season, lag):
            phi = self.seasons[season % 12][0]
            return phi[lag - 1] * self.std[season % 12] / self.std[(season - lag) % 12] if lag <= len(phi) else 0

        g = [1.0]
        for k in range(1, len(self.seasons[m][0]) + 1):
            g.append(sum(g[j] * psi(m - j, k - j) for j in range(k)))
        return g


def pearson(series):
    """Pairwise over the dates that each pair shares."""
    shared = [[series[:, [i, j]] for j in range(series.shape[1])] for i in range(series.shape[1])]
    return np.array([[np.corrcoef(pair[np.isfinite(pair).all(axis=1)].T)[0, 1] for pair in row] for row in shared])


def recursion(result, noise, lags, floor=-np.inf):
    """Untreated inflows [stage, hydro] from a full-year monthly result's /par, in deviations from the mean."""
    mean, std, phi, ratio = (
        result.read(f"/par/{name}") for name in ("mean", "std", "coefficients", "residual_std_ratio")
    )
    weight = np.zeros_like(mean)
    if "/par/annual_coefficient" in result.digests:
        weight = result.read("/par/annual_coefficient") * std / (12 * result.read("/par/annual_std"))
    past, raw = list(lags), []
    for t, eta in enumerate(noise):
        value = mean[t] + std[t] * ratio[t] * eta
        for lag in range(1, 13):
            m = (t - lag) % 12
            direct = phi[t, :, lag - 1] * std[t] / std[m] if lag <= phi.shape[2] else 0
            value = value + (direct + weight[t]) * (past[-lag] - mean[m])
        raw.append(value)
        past.append(np.maximum(value, floor))
    return np.array(raw)
