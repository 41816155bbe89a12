"""`ssjax reliability`."""

from ssjax.cli.options import Json, Known, System

EXAMPLES = """\b
Example:
  ssjax reliability --stress "normal(mu=20, sigma=6)" --strength "weibull(shape=8, scale=60)"
"""


def command(stress: Known, strength: Known, system: System = None, as_json: Json = False) -> None:
    """Compute R for two known distributions."""
    from ssjax.api.probabilities import failure_probability, reliability
    from ssjax.files import notation
    from ssjax.report import text
    from ssjax.report.outcome import to_json

    a, b, parts = (
        notation.distribution(stress),
        notation.distribution(strength),
        notation.system(system),
    )
    holds, fails = (
        float(f(stress=a, strength=b, system=parts)) for f in (reliability, failure_probability)
    )
    result = {
        "reliability": holds,
        "failure_probability": fails,
        "stress": repr(a),
        "strength": repr(b),
    }
    print(to_json(result) if as_json else text.statement("is", holds, fails))
