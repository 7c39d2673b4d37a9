"""Where higher apps take part in tariffs."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from office.hook_class import Hook

if TYPE_CHECKING:
    from django.contrib.auth.models import User

    from office.admin.blocks import Block
    from tariffs.models import TariffVersion

# (draft, user) -> blocks to show on the page that publishes the draft.
publish_previews: "Hook[Callable[[TariffVersion, User], Iterable[Block]]]" = Hook()

# (version). Called in the transaction that published it.
version_published: "Hook[Callable[[TariffVersion], None]]" = Hook()
