"""Does most of the work of creating many places ahead of their commit, between other commands."""

import asyncio

from domain.base import Command
from domain.errors import Refusal
from domain.places.commands import CreatePlaces, RevisePlaces
from domain.rules.places.draft import Draft, ReviseWithDraft
from eventstore.commits import Encoded
from service.dispatcher import Dispatcher

MANY_PLACES = 1000
_PLACES_AT_A_TIME = 250
_ATTEMPTS = 3


def worth_drafting(command: Command) -> RevisePlaces | None:
    if isinstance(command, CreatePlaces):
        command = RevisePlaces(create=command.places)
    if isinstance(command, RevisePlaces) and len(command.create) >= MANY_PLACES:
        return command
    return None


async def drafted(dispatcher: Dispatcher, command: RevisePlaces) -> tuple[Command, Encoded | None]:
    """A command with the same outcome and little left to do, and its events as they are stored."""
    for _ in range(_ATTEMPTS):
        await let_dispatch_catch_up()
        try:
            draft = Draft(dispatcher.site, command)
        except Refusal:
            break  # It is refused in its turn, unless its idempotency key has an answer.
        encoded = Encoded()
        await let_dispatch_catch_up()
        for events in draft.build(_PLACES_AT_A_TIME):
            encoded.add(events)
            await asyncio.sleep(0)
        if draft.ids_are_free(dispatcher.site):
            return ReviseWithDraft(draft), encoded
    await let_dispatch_catch_up()
    return command, None


async def let_dispatch_catch_up() -> None:
    """Keep two pauses apart. A message takes several turns of the event loop to be answered."""
    await asyncio.sleep(0.02)
