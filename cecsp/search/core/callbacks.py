"""Carries whatever a user's function raises past the search, which must not take it for its own.

A generator would turn `StopIteration` into another error, and `TimeUp` would pass for our limit.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from cecsp.model.pacing import pacing


class CallbackRaised(BaseException):
    """No `except Exception` on the way catches it."""

    def __init__(self, error: BaseException) -> None:
        self.error = error


def carrying(callback: Callable[..., object]) -> Callable[..., object]:
    """Return a function of the same name, which raises nothing but `CallbackRaised`."""

    def call(*arguments: Any) -> object:
        try:
            with pacing(None):
                return callback(*arguments)
        except BaseException as error:
            raise CallbackRaised(error) from None

    call.__name__ = name_of(callback)
    return call


def name_of(callback: Callable[..., object]) -> str:
    """Return what a message calls the function."""
    while isinstance(callback, partial):
        callback = callback.func
    return getattr(callback, "__name__", type(callback).__name__)
