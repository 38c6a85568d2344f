"""Size the penalties by short classical anneals, whose samples go no further."""

from __future__ import annotations

from typing import Any

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from dwave_lcge.constraints.program import Program
from dwave_lcge.sampling.physics import physics_of
from dwave_lcge.constraints.weights import exact_ratio

P = dict(
    steps=80,
    reads=192,
    sweeps=3,
    eta=0.5,
    top=0.05,
    ridge=0.2,
    S=2.1,
    H=6.0,
    win=10,
    loc=0.5,
    g0=0.3,
    fine=0.02,
    t1=1,
    eps=0.4,
    start=0,
    sh=1,
    shg=2,
    tie=1,
    dup=0.5,
    trace=0,
    hot=0.65,
    N=100,
    keep=0,
    lt=0.05,
    fail=1,
    noise=0,
    mono=0,
    up=1,
    tau=0.7,
    boost=0,
    bt=0.02,
    e0=0.4,
    mumax=1e9,
    sm=0,
    mom=0,
)


def best_of(costs, fail):
    c = np.sort(np.minimum(costs, fail), axis=None)
    return c @ -np.diff(np.linspace(1, 0, len(c) + 1) ** P["N"])


def tuned(program: Program, given: Any, family: str, random: np.random.Generator) -> Any:
    rows, A = program.constraints, program.matrix
    is_open = np.isnan(given)
    if not is_open.any():
        return given
    physics = physics_of(family)
    L = 1 + np.bincount(np.concatenate(program.edges()), minlength=A.shape[1]) / 10
    cold = physics.freezing / L**physics.steepness
    S = P["S"] * cold
    equal, tol, price, power = (
        np.array([getattr(r, k) for r in rows])
        for k in ("is_equality", "tolerance", "price", "power")
    )
    m, n = A.shape
    norm2 = (A * A).sum(1)
    size = np.sqrt(norm2 / np.diff(A.indptr))
    owner = np.repeat(np.arange(m), np.diff(A.indptr))
    own = np.abs(A.data) * np.sqrt((norm2[owner] - A.data**2).clip(min=0)) / 2
    Q = program.objective.couplings
    own_f = np.sqrt((Q * Q).sum(1)) / 4
    reads = P["reads"]
    x = random.integers(2, size=(reads, n)).astype(float)
    gain = P["g0"] * np.sqrt(n) / (program.objective.values(x).std() or 1)
    mu, lam = 1 / size**2, np.where(equal, 0, 1 / size)
    ratio = np.array([exact_ratio(r) for r in rows])
    tied = (ratio > 0) & bool(P["tie"])
    centre = np.where(tied, -ratio / 2, 0)
    lam = np.where(tied, mu * ratio, lam)
    log, last = [], 0
    sampler = SimulatedAnnealingSampler()
    k = np.ones(n)
    for step in range(P["steps"]):
        J = program.penalised(mu, lam, gain).couplings
        strain = np.sqrt((J * J).sum(1)) / 4 + 1e-12
        over = k * strain / S
        share = mu[owner] * own
        most = gain * own_f + 1e-12
        np.maximum.at(most, A.indices, share)
        cut = np.maximum.reduceat(
            over[A.indices] ** ((share / most[A.indices]) ** P["sh"] if step else 1), A.indptr[:-1]
        ).clip(min=P["up"] if step else 1e-3)
        lam = lam + 2 * centre * (mu - mu / cut) if step else lam / cut
        mu = mu / cut
        cut = 1 / max(1, (over ** ((gain * own_f / most) ** P["shg"])).max())
        gain, lam = gain * cut, lam + (cut - 1) * (lam + 2 * mu * centre)
        mu, lam = np.where(is_open, [mu, lam], gain * given)
        model = program.penalised(mu, lam, gain)
        J = model.couplings
        field = np.abs(model.linear / 2 + J.sum(1) / 4) / L / cold
        strain = np.sqrt((J * J).sum(1)) / 4 + 1e-12
        load = max(1, field.max() / P["H"], (k * strain / S).max())
        cut = load if P["keep"] else max(1, field.max() / P["H"])
        mu, lam, gain = mu / cut, lam / cut, gain / cut
        C = J.tocoo()
        noise = (
            P["noise"]
            * load
            * 2
            * cold
            * physics.control_error
            * np.sqrt(11 * L - 10)
            * random.normal(size=n)
        )
        bqm = dimod.BQM.from_numpy_vectors(
            model.linear + noise, (C.row, C.col, C.data / 2), 0, "BINARY"
        )
        x = sampler.sample(
            bqm,
            initial_states=dimod.SampleSet.from_samples((x.astype(np.int8), range(n)), "BINARY", 0),
            beta_schedule_type="custom",
            beta_schedule=[(1 if step % 2 else P["hot"]) / load] * P["sweeps"],
            proposal_acceptance_criteria="Gibbs",
            seed=int(random.integers(2**31)),
        ).record.sample.astype(float)
        if P["t1"]:
            R = J.copy()
            R.data *= random.choice([-1, 1], R.nnz)
            t = (
                np.quantile(np.abs((x - x.mean()) @ R) - np.abs(model.linear + x @ J), 0.98, axis=0)
                / 4
            )
            k = 0.8 * k + 0.2 * (t / strain / 0.78).clip(0.5, 2) ** P["t1"]
        g = x @ A.T + program.constants
        excess = np.where(equal, np.abs(g), g)
        excess *= excess > tol
        f = program.objective.values(x)
        cost = f + excess**power @ price
        bad = excess @ ((price == 0) / size)
        eps = P["e0"] + (P["eps"] - P["e0"]) * step / P["steps"]
        order = np.lexsort((cost, bad.clip(min=min(P["tau"], np.quantile(bad, eps)))))
        w = np.empty(reads)
        w[order] = np.exp(-np.arange(reads) / (P["top"] * reads))
        _, inv, cnt = np.unique(
            np.round(cost, 9) + 1j * bad, return_inverse=True, return_counts=True
        )
        w = (np.bincount(inv, w) / cnt * np.exp(-P["dup"] * (cnt - 1) / (P["top"] * reads)))[inv]
        w = (w - w.mean()) / P["top"]
        centre = np.where(tied, centre, g.mean(0))
        slope = lam + 2 * mu * centre
        F = np.column_stack([gain * f + g @ slope, g, (g - centre) ** 2])
        F -= F.mean(0)
        sd = np.sqrt(F.var(0) + P["fine"] * np.r_[1, size**2, size**4])
        F /= sd
        F[:, 1 : 1 + m] *= ~tied
        d = -np.linalg.solve(F.T @ F / reads + P["ridge"] * np.eye(2 * m + 1), F.T @ w / reads)
        hard = (excess > 0) * (price == 0)
        z = (hard - hard.mean(0)) / np.sqrt(hard.var(0) + 0.02)
        d[1:] += (
            P["loc"] * np.exp(-(bad == 0).mean() / P["lt"]) * (F[:, 1:] * np.tile(z, 2)).mean(0)
        )
        d *= P["eta"] / sd
        d = last = P["mom"] * last + d
        log.append(
            (np.array([mu, lam, np.full(m, gain)]), np.where(bad > 0, np.inf, cost), bad.mean())
        )
        if P.get("trace") and step % 8 == 7:
            print(
                step,
                "gain %.3g load %.2f field %.1f feas %.2f cost %.4g best %.4g k %.2f"
                % (
                    gain,
                    load,
                    field.max(),
                    (bad == 0).mean(),
                    cost.mean(),
                    cost[bad == 0].min(initial=1e9),
                    k.mean(),
                ),
            )
        grow = np.clip(d[0] + P["boost"] * ((bad == 0).mean() > P["bt"]), -0.3, 0.5)
        gain, lam = gain * (1 + grow), lam + grow * slope
        dmu = np.clip(d[1 + m :], -0.3 * mu, P["mumax"] * mu)
        mu, lam = mu + dmu, lam + d[1 : 1 + m] - 2 * centre * dmu
    th, costs, bads = map(np.array, zip(*log))
    ok = costs[np.isfinite(costs)]
    fail = ok.max() + P["fail"] * (np.ptp(ok) or 1) if len(ok) else 0
    W = P["win"]
    first = min(
        range(0, P["steps"] - W + 1, 2),
        key=lambda i: (
            best_of(costs[i : i + W : 2], fail) + best_of(costs[i + 1 : i + W : 2], fail),
            bads[i : i + W].mean(),
        ),
    )
    if P["trace"]:
        print("chosen", first)
    th = th[first : first + W].mean(0)
    return np.where(is_open, th[:2] / th[2], given)
