"""The spectrum kernel against a loop of scipy.signal.lfilter, on one thread: python benchmarks/spectra.py"""

import os

os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")

import timeit

import numpy as np
from scipy.signal import cont2discrete, lfilter

import gmselect

PERIODS = np.geomspace(0.01, 10, 100)


def best_of(functions, rounds=30):
    """The shortest time of each, taking turns so that all meet the same machine."""
    return np.min([[timeit.timeit(function, number=3) / 3 for function in functions] for _ in range(rounds)], axis=0)


def main():
    record = gmselect.open_library().motion("RSN721").h1  # Superstition Hills 1987: 8,000 samples at 0.005 s
    acc, dt = np.array(record.acc), record.dt
    # The peer's coefficients are made outside the timing, and it does not look between samples. Both favour it.
    filters = [cont2discrete(([w**2], [1, 0.1 * w, w**2]), dt, "foh")[:2] for w in 2 * np.pi / PERIODS]

    def peer():
        return np.array([np.abs(lfilter(b[0], a, acc)).max() for b, a in filters])

    def ours():
        return gmselect.response_spectrum(acc, dt, PERIODS)

    difference = np.abs(ours() / peer() - 1)[10 * dt <= PERIODS].max()
    our_time, peer_time = best_of([ours, peer])
    print(f"{len(acc):,} samples, {len(PERIODS)} periods")
    print(f"gmselect {our_time * 1e3:.2f} ms, lfilter loop {peer_time * 1e3:.2f} ms: {peer_time / our_time:.1f} times")
    print(f"largest difference where both look at the same instants: {difference:.1e}")


if __name__ == "__main__":
    main()
