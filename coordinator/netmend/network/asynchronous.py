"""This module defines `AsyncNetwork`, whose members are made from those of `Network`."""

from __future__ import annotations

import asyncio
import inspect
from collections import deque
from collections.abc import AsyncIterator, Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from functools import partial, wraps
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

from netmend.network.call_thread import CallThread
from netmend.network.surface import Network
from netmend.run.selection import DEFAULT_PROTOCOLS, ProtocolSource

if TYPE_CHECKING:
    import networkx as nx


class AsyncNetwork:
    """This is a `Network` for asyncio. It takes the same arguments, and never blocks the loop.

        async with AsyncNetwork("ring:6", ["bfs"], engine="mqtt") as network:
            stage = await network.kill("3")

    Each method of `Network` is a coroutine here, except that `steps` and `play` give asynchronous
    iterators. `latest`, `stages`, `ok` and `run_dir` are plain attributes. Instead of `async with`,
    you may write `network = await AsyncNetwork(...)`, and later `await network.close()`.

    Calls run one at a time, in the order in which they were made. If you cancel a call whose stage
    has begun, that stage still runs to its end, unless you close the network first. A cancelled
    start or `close` ends only once every process has stopped.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        inspect.signature(Network).bind(*arguments, **keywords)
        unbuilt = {**keywords, "build": False}
        self._make: Callable[[], Network] = partial(Network, *arguments, **unbuilt)
        self._builds = keywords.get("build", True)
        self._thread = CallThread(self)

    @classmethod
    def from_trace(
        cls,
        path: str | PathLike[str],
        protocols: ProtocolSource | Sequence[ProtocolSource] = DEFAULT_PROTOCOLS,
        window: str | float | None = None,
        *,
        topology: str | PathLike[str] | nx.Graph | None = None,
        **keywords: Any,
    ) -> Self:
        """Do what `Network.from_trace` does. Use the result with `async with`, or await it."""
        unbuilt = {**keywords, "topology": topology, "build": False}
        network = cls._made_by(partial(Network.from_trace, path, protocols, window, **unbuilt))
        network._builds = keywords.get("build", True)
        return network

    @classmethod
    def attach(
        cls,
        run_dir: str | PathLike[str] | None = None,
        *,
        compose: str | PathLike[str] | None = None,
        strict: bool = False,
    ) -> Self:
        """Do what `Network.attach` does. Use the result with `async with`, or await it."""
        return cls._made_by(partial(Network.attach, run_dir, compose=compose, strict=strict))

    @classmethod
    def _made_by(cls, make: Callable[[], Network]) -> Self:
        network = cls.__new__(cls)
        network._make, network._builds, network._thread = make, False, CallThread(network)
        return network

    def __repr__(self) -> str:
        if not self._thread.has_network:
            return "<AsyncNetwork that has not started>"
        return f"<Async{repr(self._thread.network)[1:]}"

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        __tracebackhide__ = True
        try:
            await self._call(partial(self._thread.start_network, self._make, self._builds))
        except BaseException as error:
            await self.__aexit__(type(error))
            raise
        return self

    async def __aexit__(self, kind: object = None, *exception: object) -> None:
        __tracebackhide__ = True
        closing, cancellation = asyncio.wrap_future(self._thread.close(kind)), None
        while not closing.done():
            try:
                await asyncio.wait([closing])
            except asyncio.CancelledError as error:
                cancellation = error
        failure = closing.exception()
        if raised := cancellation or failure:
            raise raised

    async def close(self) -> None:
        """Do what `Network.close` does."""
        __tracebackhide__ = True
        await self.__aexit__()

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    async def _call(self, work: Callable[[], Any]) -> Any:
        __tracebackhide__ = True
        future: Future[Any] = self._thread.submit(work)
        try:
            return await asyncio.wrap_future(future)
        except asyncio.CancelledError:
            self._thread.abandon(future)
            raise


def _coroutine(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    async def call(self: AsyncNetwork, *arguments: Any, **keywords: Any) -> Any:
        __tracebackhide__ = True
        thread = self._thread
        return await self._call(lambda: method(thread.network, *arguments, **keywords))

    return call


def _asynchronous_iterator(method: Callable[..., Iterator[Any]]) -> Callable[..., Any]:
    @wraps(method)
    async def iterate(self: AsyncNetwork, *arguments: Any, **keywords: Any) -> AsyncIterator[Any]:
        __tracebackhide__ = True
        items, end = await _coroutine(method)(self, *arguments, **keywords), object()
        try:
            while (item := await self._call(partial(next, items, end))) is not end:
                yield item
        except asyncio.CancelledError:
            if method is Network.steps:
                # The remaining rounds run, so that the stage is whole.
                self._thread.submit(partial(deque, items, 0), is_awaited=False)
            raise

    return iterate


def _attribute(name: str) -> property:
    text = getattr(Network, name).__doc__
    return property(lambda self: getattr(self._thread.network, name), doc=text)


def _add_members() -> None:
    for name, member in vars(Network).items():
        if name.startswith("_") or name in vars(AsyncNetwork):
            continue
        if isinstance(member, property):
            setattr(AsyncNetwork, name, _attribute(name))
        elif member.__annotations__["return"].startswith("Iterator["):
            setattr(AsyncNetwork, name, _asynchronous_iterator(member))
        else:
            setattr(AsyncNetwork, name, _coroutine(member))


_add_members()
