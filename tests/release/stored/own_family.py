"""A user's family, as a study file names it."""

import jax.numpy as jnp

import ssjax as ss


class Mean(ss.Distribution):
    scale: ss.Positive

    def logsf(self, x):
        return -x / self.scale


def match_the_mean(d, x):
    return jnp.log(d.scale / jnp.mean(x)) ** 2
