"""The thin PyMTL3 shell of every CL component: ports outside, channels and a step function inside."""

from typing import Any

from pymtl3 import Component, U, update_ff, update_once
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.ports import add_ports, links_of
from segfold.arch.structs import struct_of
from segfold.cl.bits import load, store
from segfold.cl.records import new_channels
from segfold.config.schema import Config
from segfold.native.compiled import Record


class Inlet(Component):
    """Shows a port's message as the head of a channel, and is ready in the cycle that the step pops it."""

    def construct(s, message: Any, channel: Record) -> None:
        s.recv = RecvIfcRTL(message)

        def offer(valid: Any, value: Any) -> None:
            if valid and (channel.popped or not channel.level):
                store(channel.slot, 0, value)
            channel.level = channel.pushed = int(valid)
            channel.popped = 0

        @update_once
        def up_offer() -> None:
            offer(s.recv.val, s.recv.msg)

        @update_once
        def up_accept() -> None:
            s.recv.rdy @= int(channel.popped)


class Outlet(Component):
    """Drives a port from the head of a channel."""

    def construct(s, message: Any, channel: Record) -> None:
        s.send = SendIfcRTL(message)

        @update_ff
        def up_send() -> None:
            sent = bool(s.send.val & s.send.rdy)
            channel.popped += sent
            channel.level = channel.pushed - channel.popped
            if channel.level and (sent or not s.send.val):
                s.send.msg <<= load(message, channel.slot[channel.popped % len(channel.slot)])
            s.send.val <<= int(channel.level > 0)


def add_shell(s: Any, config: Config) -> None:
    """Give a SteppedComponent under construction its ports, and call its `tick` in every cycle."""
    model = type(s)
    add_ports(s, model.name, config)
    arguments = list(s.storage)
    inlets, outlets = [], []
    for link in links_of(model.name, config):
        ports, channels = link.streams(s), new_channels(link, config)
        arguments.append(channels if link.lanes else channels[0])
        for port, channel in zip(ports, channels, strict=True):
            if link.sender == model.name:
                outlets.append((port, Outlet(struct_of(link.message, config), channel)))
            else:
                inlets.append((port, Inlet(struct_of(link.message, config), channel)))
    s.inlets = [inlet for _, inlet in inlets]
    s.outlets = [outlet for _, outlet in outlets]
    for port, inlet in inlets:
        inlet.recv //= port
    for port, outlet in outlets:
        outlet.send //= port

    tick = model.bound("tick", *arguments)
    s.at_edge = dict.fromkeys(s.counter_names, 0)

    @update_once
    def up_step() -> None:
        # The step runs early in the cycle, so keep what registers would show until the clock edge.
        s.at_edge = s.sample()
        if not s.reset:
            tick()

    for inlet in s.inlets:
        s.add_constraints(
            U(inlet.get_update_block("up_offer")) < U(up_step),
            U(up_step) < U(inlet.get_update_block("up_accept")),
        )
