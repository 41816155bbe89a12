"""The guard on double precision."""

import jax


def require_float64() -> None:
    """Raise if JAX's 64-bit mode, which importing ssjax turns on, has been turned off."""
    if jax.dtypes.canonicalize_dtype(float).itemsize != 8:
        raise RuntimeError(
            "ssjax needs float64, but jax_enable_x64 has been turned off. "
            'Turn it back on with jax.config.update("jax_enable_x64", True).'
        )
