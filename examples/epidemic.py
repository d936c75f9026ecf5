"""Fits an epidemic model that is written in JAX, which differentiates through the simulation.

The counts are of pupils in bed on each day of an influenza outbreak among 763, from "Influenza in a
boarding school", British Medical Journal 1 (1978), 587.
"""

import jax
import jax.numpy as jnp

import thalweg

PUPILS, STEPS_A_DAY = 763, 20
in_bed = jnp.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])


@jax.jit
def misfit(rates: jax.Array) -> jax.Array:
    infection, recovery = rates / STEPS_A_DAY

    def step(state: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        susceptible, ill = state
        fallen = infection * susceptible * ill / PUPILS
        return state + jnp.array([-fallen, fallen - recovery * ill]), ill

    first = jnp.array([PUPILS - 3.0, 3.0])
    _, ill = jax.lax.scan(step, first, length=len(in_bed) * STEPS_A_DAY)
    return jnp.mean((ill[::STEPS_A_DAY] - in_bed) ** 2)


result = thalweg.minimize(
    misfit, jnp.array([1.5, 0.5]), constraint=thalweg.Box(0, 5), nonconvex=True
)
infection, recovery = result.x
print(f"{result.status} after {result.nfev} simulations")
print(
    f"a pupil is ill for {1 / recovery:.1f} days, and infects {infection / recovery:.1f} at first"
)
