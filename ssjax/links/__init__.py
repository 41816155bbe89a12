"""How parameters become the distributions of a model's roles. A parameter with no link is free."""

from typing import TYPE_CHECKING

from ssjax.registry import Registry

if TYPE_CHECKING:
    from ssjax.links.base import Link

# The usual roles.
ROLES = ("stress", "strength")
# By the name of the model's setting. They are applied in this order.
LINKS: "Registry[type[Link]]" = Registry(
    "link", __name__, {"known": "known.Known", "fixed": "fixed.Fixed", "shared": "shared.Shared"}
)
