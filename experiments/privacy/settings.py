from typing import Annotated

from msgspec import Meta, Struct


class PrivacySettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    curious_server: Annotated[
        bool | None, Meta(description="Let a server try to name each reading's author: yes if any scorer is on")
    ] = None
