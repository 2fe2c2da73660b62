"""The paper's sums, corrected but otherwise written out term by term: slow, and independent."""

from itertools import product

import numpy as np

T = (0, 1)
NAMES = ("NC", "C")


class Flow:
    """The paper's P, C and Pi + 1, read from Moments."""

    def __init__(self, moments):
        self.P = [moments.probability(name) for name in NAMES]
        self.curves = {
            (a, b): moments.correlation(pair=(NAMES[a], NAMES[b])).to_dict()
            for a, b in product(T, T)
        }
        self.both = (moments.clustering() + 1) * self.P[1] ** 2

    def C(self, a, b, lag):
        return self.curves[a, b][lag]

    def together(self, a, b, lag):
        cc, p = self.both[lag], self.P[1]
        return [[1 - 2 * p + cc, p - cc], [p - cc, cc]][a][b] / (self.P[a] * self.P[b])


def tim_response(flow, kernel, lag, a):
    def S(i):
        terms = product(T, range(kernel.shape[1]))
        return sum(flow.P[b] * kernel[b, n] * flow.C(a, b, i - n) for b, n in terms)

    return sum(S(i) for i in range(lag)) - sum(S(i) for i in range(lag, 0))


def tim_signature(flow, kernel, lag):
    """Appendix A."""
    P, C, size = flow.P, flow.C, kernel.shape[1]

    def G(p, n):
        return kernel[p, :n].sum()

    def step(p, n):
        return G(p, lag + n) - G(p, n)

    recent, past = range(lag), range(1, size)
    total = sum(P[p] * G(p, lag - n) ** 2 for p in T for n in recent)
    total += sum(P[p] * step(p, n) ** 2 for p in T for n in past)
    for a, b in product(T, T):
        weight = 2 * P[a] * P[b]
        for n, m in product(recent, recent):
            total += (n < m) * weight * G(a, lag - n) * G(b, lag - m) * C(a, b, m - n)
        for n, m in product(past, past):
            total += (n < m) * weight * step(a, n) * step(b, m) * C(b, a, m - n)
        for n, m in product(recent, past):
            total += weight * G(a, lag - n) * step(b, m) * C(b, a, m + n)
    return total / lag


def hdim_signature(flow, first, kappa, lag):
    """Appendix B. ``first[p]`` is G_p(1), and ``kappa[past type, present type, n]``."""
    P, C, J, G = flow.P, flow.C, flow.together, first
    past = range(1, kappa.shape[2])

    def k(a, b, n):
        return kappa[a, b, n] if n in past else 0

    zero = sum(G[a] ** 2 * P[a] for a in T)
    for a, b, n in product(T, T, past):
        zero += P[a] * P[b] * (k(a, b, n) ** 2 * J(a, b, n) + 2 * G[b] * k(a, b, n) * C(a, b, n))
        for c, m in product(T, range(n + 1, past.stop)):
            zero += 2 * P[a] * P[b] * P[c] * k(a, c, m) * k(b, c, n) * C(a, b, m - n)
    total = zero * lag
    for n, a, b in product(range(1, lag), T, T):
        term = G[a] * G[b] * C(a, b, n) + G[a] * k(a, b, n) * J(a, b, n)
        for c, i in product(T, past):
            term += P[c] * G[a] * k(b, c, i) * (C(b, a, n + i) + (i != n) * C(a, b, n - i))
            term += P[c] * k(a, b, i) * k(b, c, n) * C(a, b, i)
            for d, j in product(T, past):
                kernels = P[c] * P[d] * k(a, b, i) * k(c, d, j)
                term += (j != n) * kernels * C(a, c, n + i - j) * J(b, d, n)
        total += 2 * (lag - n) * P[a] * P[b] * term
    return total / lag


def design(events, max_lag):
    """Columns x[p][t - n], in the order of a kernel's entries, with zeros before each day."""
    day, columns = events.day, []
    for p, n in product(T, range(max_lag + 1)):
        x = events.sign * (events.changed == p)
        column = np.roll(x, n) * (np.roll(day, n) == day) * (np.arange(len(x)) >= n)
        columns.append(column)
    return np.array(columns, float).T


def mean_product(events, first, second, lag):
    """The mean of first[t] * second[t + lag] over the pairs within a day."""
    if lag < 0:
        first, second, lag = second, first, -lag
    t = np.arange(len(events) - lag)
    t = t[events.day[t] == events.day[t + lag]]
    return np.mean(first[t] * second[t + lag].astype(float))
