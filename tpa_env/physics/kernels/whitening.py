"""The first stage of the uplink surrogate: each sender's whitened estimate V, at one block of 16 RRHs.

`model.surrogate` defines V. Lanes are RRHs, in double precision. They are real if the covariances are.
"""

import numpy as np

from tpa_env.jit import kernel
from tpa_env.physics.kernels.covariances import covariance
from tpa_env.physics.kernels.lanes import add_product, conj, load, real, store
from tpa_env.physics.kernels.matrices import cholesky, set_identity


@kernel
def whitened_factors(
    channel: np.ndarray,
    senders: np.ndarray,
    start: np.ndarray,
    sent: np.ndarray,
    powers: np.ndarray,
    psi: np.ndarray,
    noise: np.ndarray,
    out: np.ndarray,
    fixed: tuple[int, ...],
) -> None:
    """Write each sender's V to `out`, column after column.

    Group g has the senders from `start[g]` on, and `fixed` is `Form.unrolled`. `psi` and `noise` are room
    for Psi and Z.
    """
    size = len(fixed) if len(fixed) else len(noise)
    width = 1 if len(fixed) else sent.shape[1]
    stacked = size * width
    set_identity(noise, size)
    for g in range(len(start) - 1):
        if start[g] == start[g + 1]:
            continue

        # Psi = L L^H, the covariance of what the group's pilots bring.
        set_identity(psi, stacked)
        for i in range(start[g], start[g + 1]):
            k = senders[i]
            for w in range(width):
                for v in range(w + 1):
                    weight = sent[k, w] * sent[k, v]
                    if not len(fixed) and weight == 0:
                        continue
                    for a in range(size):
                        for b in range(size if v < w else a + 1):
                            at = (w * size + a, v * size + b)
                            entry = covariance(channel, k, a, b)
                            store(psi, at, add_product(load(psi, at), weight, entry))
        cholesky(psi, stacked)

        for i in range(start[g], start[g + 1]):
            k = senders[i]
            amplitude = np.sqrt(powers[k])
            for c in range(stacked):  # F L^H = sqrt(p) x^T (x) R, one column after another
                w, b = divmod(c, size)
                scale = amplitude * sent[k, w]
                for a in range(0, size, 2):  # two rows at a time share each load of L
                    below = min(a + 1, size - 1)
                    first = scale * covariance(channel, k, a, b)
                    second = scale * covariance(channel, k, below, b)
                    for d in range(c):
                        factor = -conj(load(psi, (c, d)))
                        first = add_product(first, factor, load(out, (i, d * size + a)))
                        second = add_product(second, factor, load(out, (i, d * size + below)))
                    inverse = real(load(psi, (c, c)))
                    store(out, (i, c * size + a), first * inverse)
                    store(out, (i, c * size + below), second * inverse)
            for a in range(size):  # Z gains p R - F F^H
                for b in range(a + 1):
                    value = add_product(load(noise, (a, b)), powers[k], covariance(channel, k, a, b))
                    for c in range(stacked):
                        factor = -load(out, (i, c * size + a))
                        value = add_product(value, factor, conj(load(out, (i, c * size + b))))
                    store(noise, (a, b), value)

    # V = Z^-1/2 F, two columns at a time.
    cholesky(noise, size)
    for i in range(len(senders)):
        for a in range(size):
            for c in range(0, stacked, 2):
                left = c * size
                right = min(c + 1, stacked - 1) * size
                first = load(out, (i, left + a))
                second = load(out, (i, right + a))
                for b in range(a):
                    factor = -load(noise, (a, b))
                    first = add_product(first, factor, load(out, (i, left + b)))
                    second = add_product(second, factor, load(out, (i, right + b)))
                inverse = real(load(noise, (a, a)))
                store(out, (i, left + a), first * inverse)
                store(out, (i, right + a), second * inverse)
